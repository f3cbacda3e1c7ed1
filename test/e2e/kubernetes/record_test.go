//go:build e2e

package kubernetes

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
)

// Subchannels tell the two counts apart: while a client has no path for datagrams, blasts come on its stream.
const reliable, blasted = 0, 1

// A record is how far a player has counted, and what it has heard of the others' counts.
type record struct {
	name string
	sent atomic.Int32

	mu            sync.Mutex
	heard, blasts map[string]int32 // the latest number from each sender
	departed      map[string]bool
	fault         error
}

func newRecord(name string) *record {
	return &record{name: name, heard: map[string]int32{}, blasts: map[string]int32{}, departed: map[string]bool{}}
}

// fail keeps the first fault.
func (r *record) fail(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.fault == nil {
		r.fault = err
	}
}

func (r *record) hear(sender string, n int32) {
	r.mu.Lock()
	last := r.heard[sender]
	r.heard[sender] = n
	r.mu.Unlock()
	if last != 0 && n != last+1 {
		r.fail(fmt.Errorf("heard %d after %d from %s", n, last, sender))
	}
}

func (r *record) hearBlast(sender string, n int32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.blasts[sender] = n
}

func (r *record) noteDeparture(peer string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.departed[peer] = true
}

// noteEvent takes an event of the Go client.
func (r *record) noteEvent(event client.Event) {
	switch e := event.(type) {
	case client.Left:
		r.fail(fmt.Errorf("is out of the channel: %w", e.Reason))
	case client.Disconnected:
		r.fail(fmt.Errorf("starts anew: %w", e.Err))
	case client.Resumed:
		if len(e.Missed) > 0 {
			r.fail(errors.New("has missed messages"))
		}
	case client.PeerLeft:
		r.noteDeparture(e.Peer.Name)
	case client.Received:
		n, _ := e.Number()
		if e.Subchannel == reliable {
			r.hear(e.From.Name, n)
		} else if e.Blast {
			r.hearBlast(e.From.Name, n)
		}
	}
}

// noteLine takes a line from testdata/player.mjs. Any other than these is a fault.
func (r *record) noteLine(line string) {
	verb, rest, _ := strings.Cut(line, " ")
	peer, number, _ := strings.Cut(rest, " ")
	n, _ := strconv.ParseInt(number, 10, 32) // 0 breaks the count, and so is noticed
	switch verb {
	case "sent":
		r.sent.Store(int32(n))
	case "heard":
		r.hear(peer, int32(n))
	case "blast":
		r.hearBlast(peer, int32(n))
	case "left":
		r.noteDeparture(peer)
	default:
		r.fail(errors.New(line))
	}
}

// follows checks that the player has heard both kinds of message past each sender's mark.
func (r *record) follows(marks map[string]int32) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.fault != nil {
		return finalError{fmt.Errorf("%s: %w", r.name, r.fault)}
	}
	for sender, mark := range marks {
		switch {
		case r.departed[sender]:
			return finalError{fmt.Errorf("%s was told that %s has left", r.name, sender)}
		case sender != r.name && (r.heard[sender] <= mark || r.blasts[sender] <= mark):
			return fmt.Errorf("%s has message %d and blast %d of %s, want both past %d", r.name, r.heard[sender], r.blasts[sender], sender, mark)
		}
	}
	return nil
}

// checkRecords checks that nobody has missed a reliable message so far, and that new ones and blasts reach everyone.
func checkRecords(t *testing.T, records []*record) {
	t.Helper()
	marks := map[string]int32{}
	for _, r := range records {
		marks[r.name] = r.sent.Load()
	}
	if len(marks) < 2 {
		t.Fatal("a game needs two players")
	}
	eventually(t, func() error {
		var failures []error
		for _, r := range records {
			failures = append(failures, r.follows(marks))
		}
		return errors.Join(failures...)
	})
	t.Logf("%d players hear each other; the longest count is %d", len(marks), slices.Max(slices.Collect(maps.Values(marks))))
}
