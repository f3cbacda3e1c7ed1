package sessions

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	self, other, third = cluster.NodeID(1), cluster.NodeID(2), cluster.NodeID(3)
	window             = 3 * time.Second
	windowTicks        = int(window / cluster.TickInterval)
	session            = channel.PeerKey(2<<32 | 17)
)

func record(node cluster.NodeID, generation uint64) Record {
	return Record{Key: session, Secret: Secret{1}, Node: node, Generation: generation}
}

func expectState(t *testing.T, table *Table, want State) {
	t.Helper()
	if _, state := table.Lookup(session); state != want {
		t.Fatalf("the state is %d, want %d", state, want)
	}
}

// pass returns what so many ticks have brought.
func pass(table *Table, ticks int) (away, back, expired int) {
	for range ticks {
		news := table.Tick()
		away += len(news.Away)
		back += len(news.Back)
		expired += len(news.Expired)
	}
	return away, back, expired
}

func TestRecordsMergeInAnyOrder(t *testing.T) {
	offline := record(other, 1)
	offline.Offline, offline.Revision = true, 1
	records := []Record{record(other, 1), offline, record(third, 5)}
	for _, order := range [][]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
		table := NewTable(self, window)
		for _, i := range order {
			table.Merge(records[i].Node, records[i])
		}
		if got, state := table.Lookup(session); got.Node != third || state != Online {
			t.Errorf("in the order %v the session is on node %d, in state %d", order, got.Node, state)
		}
	}
}

func TestAnEndIsFinalAndIsForgottenInTime(t *testing.T) {
	table := NewTable(self, window)
	ended := record(other, 1)
	ended.Ended = &reason.Reason{Code: reason.Evicted}
	table.Merge(other, ended)
	table.Merge(third, record(third, 5))
	expectState(t, table, Ended)
	if table.HasID(17) {
		t.Error("an ended session keeps its id")
	}
	pass(table, 2*windowTicks+1)
	expectState(t, table, Unknown)
}

func TestASessionOfALostNodeIsAwayAndThenExpires(t *testing.T) {
	table := NewTable(self, window)
	table.Merge(other, record(other, 1))
	table.Unreachable(other)
	if away, _, expired := pass(table, windowTicks-1); away != 1 || expired != 0 || !table.HasID(17) {
		t.Errorf("within the window it is away %d times and expires %d times", away, expired)
	}
	if _, _, expired := pass(table, 2); expired != 1 || table.HasID(17) {
		t.Errorf("it expires %d times", expired)
	}
	table.Merge(third, record(other, 1))
	expectState(t, table, Expired)
	table.Merge(other, record(other, 1))
	expectState(t, table, Online)
}

func TestAnAwayThatWasWrongIsTakenBack(t *testing.T) {
	table := NewTable(self, window)
	table.Merge(other, record(other, 1))
	table.Unreachable(other)
	pass(table, 2*AwayTicks)
	table.Merge(other, record(other, 1))
	if _, back, _ := pass(table, windowTicks); back != 1 {
		t.Errorf("it is back %d times", back)
	}
}

func TestANewNodeDoesNotStartTheWindowAgain(t *testing.T) {
	table, newcomer := NewTable(self, window), NewTable(third, window)
	table.Merge(other, record(other, 1))
	table.Unreachable(other)
	pass(table, windowTicks-2)
	for _, r := range table.ForNewLink() {
		newcomer.Merge(self, r)
	}
	expectState(t, newcomer, Absent)
	pass(newcomer, 2)
	expectState(t, newcomer, Expired)
}

func TestHeldSessionsAreCountedByAddress(t *testing.T) {
	table := NewTable(self, window)
	for i, addr := range []string{"[2001:db8::1]:1", "[2001:db8::2]:2", "192.0.2.1:3"} {
		table.Merge(self, Record{Key: channel.PeerKey(i + 1), Node: self, Offline: true, Addr: netip.MustParseAddrPort(addr)})
	}
	probe := netip.MustParseAddrPort("[2001:db8::3]:4")
	if all, fromAddress := table.Held(probe); all != 3 || fromAddress != 2 {
		t.Errorf("%d are held, %d from the /64", all, fromAddress)
	}
	pass(table, windowTicks)
	if all, fromAddress := table.Held(probe); all != 0 || fromAddress != 0 {
		t.Errorf("after the window %d are held, %d from the /64", all, fromAddress)
	}
}

func present(text string, attempt int, r Record) reason.Code {
	ticket, refusal := Parse(text)
	if !refusal.IsZero() {
		return refusal.Code
	}
	generation, refusal := ticket.Generation(attempt)
	if !refusal.IsZero() {
		return refusal.Code
	}
	return ticket.Check(&r, Online, generation).Code
}

func TestATicketWorksUntilItsSuccessorIsUsed(t *testing.T) {
	r := record(other, FirstGeneration)
	first := Ticket{Key: session, Number: NumberAfter(r.Generation)}
	r.Generation, _ = first.Generation(2)
	second := Ticket{Key: session, Number: NumberAfter(r.Generation)}
	later := r
	later.Generation, _ = second.Generation(1)
	for name, test := range map[string]struct{ got, want reason.Code }{
		"a further attempt":    {present(first.Sign(r.Secret), 3, r), ""},
		"the successor":        {present(second.Sign(r.Secret), 1, r), ""},
		"the same attempt":     {present(first.Sign(r.Secret), 2, r), reason.TicketStale},
		"after the successor":  {present(first.Sign(r.Secret), 65535, later), reason.TicketStale},
		"too high an attempt":  {present(first.Sign(r.Secret), 65536, later), reason.InvalidRequest},
		"another's secret":     {present(second.Sign(Secret{2}), 1, r), reason.TicketInvalid},
		"cut short":            {present(second.Sign(r.Secret)[:50], 1, r), reason.TicketInvalid},
		"larger than any real": {present(strings.Repeat("A", MaxTicketBytes+4), 1, r), reason.TicketInvalid},
	} {
		if test.got != test.want {
			t.Errorf("%s: %q, want %q", name, test.got, test.want)
		}
	}
}

func FuzzTickets(f *testing.F) {
	genuine := Ticket{Key: session, Number: 1, Grant: &channel.Grant{Channels: []string{"a*"}}}
	f.Add(genuine.Sign(Secret{2}))
	f.Fuzz(func(t *testing.T, text string) {
		if present(text, 1, record(other, FirstGeneration)) == "" {
			t.Errorf("%q is accepted without the secret", text)
		}
	})
}

func TestReplaysAreHeldToTheirRate(t *testing.T) {
	const rate = 1000
	table := NewTable(self, window)
	table.Merge(other, record(other, 1))
	table.ChargeReplay(session, rate, rate)
	if !table.MayReplay(session) {
		t.Error("one second's worth is refused")
	}
	table.ChargeReplay(session, rate, rate)
	if table.MayReplay(session) {
		t.Error("two seconds' worth is allowed")
	}
	pass(table, ticksPerSecond)
	if !table.MayReplay(session) {
		t.Error("a second later it is still refused")
	}
}

func TestANodeThatCannotHoldASessionEndsNoNewerConnection(t *testing.T) {
	for _, code := range []reason.Code{reason.Upgrading, reason.ResumeExpired} {
		table := NewTable(self, window)
		table.Merge(third, record(third, 5))
		stale := record(other, 1)
		stale.Ended, stale.Revision = &reason.Reason{Code: code}, 1
		table.Merge(other, stale)
		expectState(t, table, Online)
	}
}

func TestARecordComesBackAsItWasMerged(t *testing.T) {
	for _, addr := range []string{"192.0.2.1:3", "[2001:db8::1]:1", "[::ffff:192.0.2.1]:65535", ""} {
		want := Record{
			Key: session, Secret: Secret{1, 15: 2}, Node: other, Generation: 1 << 40, Revision: 3, Protocol: channel.Lacewing, Since: 4,
			Name: Name{Text: "Ann", Fixed: &Fixed{Name: "ann"}, Revision: 5}, Offline: true, AbsentTicks: 6,
		}
		if addr != "" {
			want.Addr = netip.MustParseAddrPort(addr)
		}
		table := NewTable(self, window)
		table.Merge(other, want)
		if got, _ := table.Lookup(session); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestSessionsWithOneIDAreKeptApart(t *testing.T) {
	keys := []channel.PeerKey{session, session + 1<<16, session.On(9)}
	for _, ended := range keys {
		table := NewTable(self, window)
		for _, key := range keys {
			table.Merge(other, Record{Key: key, Node: other})
		}
		table.Merge(other, Record{Key: ended, Node: other, Ended: &reason.Reason{Code: reason.Evicted}})
		pass(table, 2*windowTicks+1)
		for _, key := range keys {
			if _, state := table.Lookup(key); (state == Online) == (key == ended) || !table.HasID(17) {
				t.Errorf("after the end of %x, %x is in state %d", ended, key, state)
			}
		}
	}
}
