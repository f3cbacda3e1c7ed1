package channel

import (
	"fmt"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// member is the serial-th peer of a node. Its id is its serial.
func member(node, serial uint32, name string) Member {
	return Member{Key: NewPeerKey(node, serial), ID: uint16(serial), Protocol: Lacewing, Name: name, NameKey: Fold(name)}
}

// A bench is a State that tests talk to in names.
type bench struct {
	*testing.T
	State
}

func newBench(t *testing.T, rules Rules, members ...Member) *bench {
	b := &bench{T: t, State: State{rules: rules}}
	for _, m := range members {
		b.want(Join{Member: m, ChannelName: "Room"}, "joined "+m.Name)
	}
	return b
}

// want applies op and checks its changes, or its refusal, in a short notation.
func (b *bench) want(op Op, want string) {
	b.Helper()
	var got []string
	refusal := b.Apply(op, func(c Change) {
		words := []string{[...]string{"", "joined", "left", "renamed", "master", "closed", "turned away", PropertiesChanged: "properties", "lock", "limit", "answered", "created"}[c.Kind]}
		if c.Member != nil {
			words = append(words, c.Member.Name)
		}
		if !c.Reason.IsZero() {
			words = append(words, string(c.Reason.Code))
		}
		got = append(got, strings.Join(words, " "))
	})
	if !refusal.IsZero() {
		got = append(got, "refused "+string(refusal.Code))
	}
	if text := strings.Join(got, "; "); text != want {
		b.Fatalf("%T gave %q, want %q", op, text, want)
	}
}

// wantRoster checks the names in order, with a star on the master's.
func (b *bench) wantRoster(want string) {
	b.Helper()
	var names []string
	for _, m := range b.Members() {
		names = append(names, m.Name)
		if m.Key == b.Master() {
			names[len(names)-1] += "*"
		}
	}
	if got := fmt.Sprint(names); got != "["+want+"]" {
		b.Fatalf("the roster is %s, want [%s]", got, want)
	}
}

func leave(m Member) Leave { return Leave{Peer: m.Key, Reason: reason.Reason{Code: reason.Left}} }
