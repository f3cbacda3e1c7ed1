package replog

import (
	"bytes"
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestEverySubmissionHasABaseForm(t *testing.T) {
	downgradeBody := func(body []byte) []byte {
		r := Replica{listener: new(testHost), pending: []submission{{entry: entry{Body: body}}}}
		r.downgradePending(0)
		return r.pending[0].Body
	}
	for _, op := range sessionOps() {
		if _, err := readBody(encodeOp(op), BaseVersion); err == nil {
			t.Errorf("%T passes for the base version", op)
		}
		body := downgradeBody(encodeOp(op))
		if _, err := readBody(body, BaseVersion); err != nil || bytes.Contains(body, []byte("Session")) {
			t.Errorf("%T becomes %q (%v)", op, body, err)
		}
	}
	run := []byte{MessageMark, 1, 2}
	if body := downgradeBody(append(AppendNumbered(nil, 1<<40, 300), run...)); !bytes.Equal(body, run) {
		t.Errorf("a numbered run becomes %v", body)
	}
}

func TestAnOlderNodeCannotCatchUpThroughNewerEntries(t *testing.T) {
	const older, newer = 8, 9
	first := firstSerial(SessionsVersion)
	h := held(1, nil, at(1, 5), at(2, first+1), at(2, first+2), at(3, 1)).History.closedTo([]cluster.NodeID{older})
	for from, want := range map[position]bool{at(1, 5): false, at(2, first+1): false, at(2, first+2): true, at(3, 1): true} {
		if _, canFollow := h.missing(older, from); canFollow != want {
			t.Errorf("from %v the older node can follow: %v", from, canFollow)
		}
		if _, canFollow := h.missing(newer, from); !canFollow {
			t.Errorf("from %v the newer node cannot follow", from)
		}
	}
}

// A testHost is one of two nodes that share a shard, and the listener of its one replica.
type testHost struct {
	shard  *Shard
	outbox [][]byte
	faults int
	lazy   []byte // the kinds of the frames that were sent lazily
}

func (h *testHost) Send(_ cluster.NodeID, header, body []byte) {
	h.outbox = append(h.outbox, slices.Concat(header, body))
}

func (h *testHost) SendLazily(to cluster.NodeID, frame []byte) {
	h.lazy = append(h.lazy, frame[0])
	h.Send(to, frame, nil)
}

func (h *testHost) Fault(string, error)                     { h.faults++ }
func (h *testHost) Listen(*Replica) Listener                { return h }
func (*testHost) Rules(string) channel.Rules                { return channel.Rules{} }
func (*testHost) NodeName(cluster.NodeID) string            { return "" }
func (*testHost) Recovering()                               {}
func (*testHost) Recovered(int)                             {}
func (*testHost) JournalLimit() int                         { return 0 }
func (*testHost) IsCurrent(*channel.Member) bool            { return true }
func (*testHost) MovedTo(*channel.Member) cluster.NodeID    { return 0 }
func (*testHost) Changed(channel.Change, bool)              {}
func (*testHost) Deliver([]byte, int, bool) reason.Reason   { return reason.Reason{} }
func (*testHost) Recorded(journal.Position, journal.Record) {}
func (*testHost) SplitRun(run []byte) [][]byte              { return [][]byte{run} }
func (*testHost) Secured()                                  {}
func (*testHost) SessionsDropped()                          {}
func (*testHost) Diverged()                                 {}
func (*testHost) BeginMerge() Receipt                       { return nil }
func (*testHost) Idle() bool                                { return false }

func exchange(t *testing.T, a, b *testHost) {
	t.Helper()
	for len(a.outbox)+len(b.outbox) > 0 {
		frames := a.outbox
		a.outbox = nil
		for _, frame := range frames {
			if err := b.shard.Receive(a.shard.self, frame); err != nil {
				t.Fatal(err)
			}
		}
		a, b = b, a
	}
}

func joinOp(node uint32, id uint16) channel.Join {
	return channel.Join{Member: channel.Member{Key: channel.NewPeerKey(node, uint32(id)), ID: id, NameKey: string(rune(id))}}
}

// sharedChannel returns an owner, and a follower that has a member in the channel "k".
func sharedChannel(t *testing.T) (owner, follower *testHost) {
	owner, follower = new(testHost), new(testHost)
	for i, h := range []*testHost{owner, follower} {
		h.shard = NewShard(cluster.NodeID(1+i), SessionsVersion, h, new(Memory))
		h.shard.SetView(cluster.Claim{Node: 1, Term: 1}, []Node{{Neighbour: cluster.Neighbour{ID: cluster.NodeID(2 - i)}, Version: SessionsVersion}})
	}
	follower.shard.Open("k").Submit(joinOp(2, 1), nil)
	exchange(t, owner, follower)
	return owner, follower
}

func unreadableBodies() map[string][]byte {
	return map[string][]byte{
		"an unknown kind":  {200},
		"an unknown field": wire.Marshal(bodyJoin, struct{ FromALaterRelease bool }{true}),
	}
}

func TestAnEntryThatCannotBeReadHasTheChannelFetchedAnew(t *testing.T) {
	for name, body := range unreadableBodies() {
		owner, follower := sharedChannel(t)
		ours := owner.shard.Open("k")
		ours.Submit(joinOp(1, 2), nil)
		sent := owner.outbox[0]
		owner.outbox[0] = append(sent[:len(sent)-len(encodeOp(joinOp(1, 2)))], body...)
		exchange(t, owner, follower)
		theirs := follower.shard.Open("k")
		if follower.faults != 1 || len(theirs.State().Members()) != 2 || len(ours.State().Members()) != 2 {
			t.Errorf("%s: %d faults, and the rosters have %d and %d members", name, follower.faults, len(ours.State().Members()), len(theirs.State().Members()))
		}
	}
}

func TestAnOwnerRefusesASubmissionThatItCannotRead(t *testing.T) {
	for name, body := range unreadableBodies() {
		owner, follower := sharedChannel(t)
		var refusal reason.Reason
		follower.shard.Open("k").Post(body, ReceiptFunc(func(why reason.Reason) { refusal = why }))
		exchange(t, owner, follower)
		if owner.faults != 1 || follower.faults != 0 || refusal.IsZero() {
			t.Errorf("%s: %d and %d faults, and the refusal %q", name, owner.faults, follower.faults, refusal)
		}
	}
}
