package replog

import (
	"encoding/hex"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/internal/sessions"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

var rewrite = flag.Bool("update", false, "rewrite the formats in testdata")

func baseOps() []any {
	why := reason.Kicked.Because("why")
	m := channel.Member{Key: 1<<32 | 2, ID: 2, Protocol: channel.Sockety, Name: "Ren\xe9", NameKey: "rené", Label: "\xff", AnyName: true, Admitted: true}
	rules := channel.Rules{UID: "u", Protocols: []channel.Protocol{channel.CWDTP}, Topics: []channel.Topic{{Name: "chat", Subchannel: 1}}}
	return []any{
		channel.Join{Member: m, ChannelName: "Room", Hidden: true, NotAdmitted: why},
		channel.Leave{Peer: 1, Reason: why},
		channel.Kick{By: 1, Peer: 2},
		channel.Close{Reason: why},
		channel.DropNode{Node: 3},
		channel.Reserve{Peer: 1, NameKey: "a"},
		channel.Release{Peer: 1},
		channel.Rename{Peer: 1, Name: "A", NameKey: "a"},
		channel.SetRules{Rules: rules},
		channel.Merge{Copy: channel.Snapshot{Rules: rules, Members: []channel.Member{m}}, Side: 4, SideMembers: []channel.PeerKey{1}, WinsTie: true},
	}
}

func sessionOps() []any {
	m := channel.Member{Key: 2<<32 | 2, ID: 2, Name: "A", NameKey: "a", Session: channel.Session{Origin: 1, Generation: 3, Forced: true}}
	options := channel.Options{MaxPeers: 4, Master: channel.MasterOldest, Writers: channel.WritersMaster, Listed: []string{"a"}, Pool: "p", WaitSeconds: 5}
	values := property.Map{"a": "1"}
	return []any{
		channel.Join{Member: m},
		channel.Leave{Peer: 1, Anywhere: true},
		channel.Merge{Copy: channel.Snapshot{Members: []channel.Member{m}}},
		channel.Move{Member: m, Taken: 4, Diverged: true},
		channel.Suspend{Peer: 1, Generation: 3, MovedTo: 2},
		channel.MarkAway{Peer: 1},
		Acknowledge{Acks: []journal.Ack{{Peer: 1, At: journal.Position{Epoch: 1, Serial: 2, Step: 3}}}},
		Forget{Peer: 1},
		setStandby{Node: 3},
		channel.Join{Setup: &channel.Setup{Existing: true, New: true, Options: &options, Properties: values, Mine: values}},
		channel.Merge{Copy: channel.Snapshot{
			Traits: channel.Traits{Locked: true, Options: &options}, Members: []channel.Member{{ID: 1}},
			Properties: values, MemberProperties: map[uint16]property.Map{1: values},
		}},
		channel.SetRules{Rules: channel.Rules{MasterDeclared: true, Writers: channel.WritersMaster}},
		channel.Request{By: 1, ID: 2, Number: 3, Write: &channel.Write{Member: 1, Changes: values, Limits: property.Limits{Keys: 4}}},
		channel.Request{Lock: new(false), Master: 2},
		channel.Create{Name: "Room", Options: options, Properties: values},
		channel.Expire{},
	}
}

func TestOpsSurviveTheWire(t *testing.T) {
	for _, op := range slices.Concat(baseOps(), sessionOps()) {
		got, err := decodeOp(encodeOp(op))
		if diff := cmp.Diff(op, got, cmpopts.IgnoreUnexported(channel.Request{}, channel.Write{}, property.Limits{})); err != nil || diff != "" {
			t.Errorf("%T: %v\n%s", op, err, diff)
		}
	}
}

// Field names cross the links, so renaming one would split a cluster in the middle of an upgrade.
func TestTheLinkFormatIsUnchanged(t *testing.T) {
	var lines formatLines
	note := lines.note
	for _, op := range baseOps() {
		note(op, encodeOp(op))
	}
	e := entry{At: at(1, 2), Origin: 3, Number: 4, Body: []byte{MessageMark}}
	c := &channelCopy{Key: "k", History: history{Tail: []entry{e}}}
	note(e, appendEntryHeader(nil, frameEntry, "k", &e))
	for kind, frame := range []any{
		frameReport: report{Copies: []*channelCopy{c}}, frameSync: syncFrame{Updates: []update{{}}},
		frameSnapshot: snapshotFrame{}, frameTrim: trimFrame{},
	} {
		if frame != nil {
			note(frame, wire.Marshal(byte(kind), frame))
		}
	}
	lines.compare(t, "testdata/format.txt")
}

func TestTheFormatOfSessionsIsUnchanged(t *testing.T) {
	var lines formatLines
	for _, op := range sessionOps() {
		lines.note(op, encodeOp(op))
	}
	lines.note(numbered{}, AppendNumbered(nil, 1<<32|2, 300))
	change := &journal.Change{Change: channel.Change{Kind: channel.Away}, MasterID: 1}
	c := &channelCopy{Witnessed: 1, Journal: &journal.Snapshot{Records: []journal.Record{{Change: change}}, Readers: []journal.Reader{{}}}}
	for _, frame := range []any{snapshotFrame{Copy: c, Standby: true}, sessions.Record{Offline: true, AbsentTicks: 1, Ended: new(reason.Reason)}} {
		lines.note(frame, wire.Marshal(0, frame))
	}
	lines.compare(t, "testdata/format2.txt")
}

type formatLines struct{ strings.Builder }

func (lines *formatLines) note(value any, encoded []byte) {
	fmt.Fprintf(lines, "%T %s\n", value, hex.EncodeToString(encoded))
}

func (lines *formatLines) compare(t *testing.T, path string) {
	if *rewrite {
		if err := os.WriteFile(path, []byte(lines.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if diff := cmp.Diff(string(want), lines.String()); err != nil || diff != "" {
		t.Errorf("the format has changed; if older nodes would misread it, raise the link version (%v)\n%s", err, diff)
	}
}
