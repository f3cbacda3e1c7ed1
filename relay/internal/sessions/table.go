// Package sessions knows which node has each resumable session of the cluster.
//
// Every node keeps a small record of every such session, so that any node can
// resume one without asking the node that had it, which may be dead. A node
// sends its changes to all others. Records merge by one rule, in any order:
// a goodbye or an eviction is final, and otherwise the newest connection wins.
//
// Nothing here does I/O, reads a clock or takes a lock.
package sessions

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

const (
	ticksPerSecond = int(time.Second / cluster.TickInterval)
	// AwayTicks is how long a session is offline before anyone is told.
	AwayTicks     = ticksPerSecond
	crossingTicks = 2
	// maxEnded bounds the ended sessions that are remembered, so that their tickets get a reason.
	maxEnded = 1 << 16
)

// A Table is one node's view of all sessions. It is not safe for concurrent use.
type Table struct {
	self        cluster.NodeID
	windowTicks int
	now         int // in ticks

	entries index
	waiting []*entry // those with an absence, oldest first
	// paidUntil is the tick by which a session's replays on this node are within their rate, if that is yet to come.
	paidUntil map[channel.PeerKey]int

	// These count entries; see count.
	heldHere            map[netip.Prefix]int
	online, held, ended int
}

// NewTable returns an empty table, in which absent sessions expire after the window.
func NewTable(self cluster.NodeID, window time.Duration) *Table {
	return &Table{
		self: self, windowTicks: int(window / cluster.TickInterval),
		paidUntil: map[channel.PeerKey]int{}, heldHere: map[netip.Prefix]int{},
	}
}

// Lookup returns a session's record and state.
func (t *Table) Lookup(key channel.PeerKey) (Record, State) {
	e := t.entries.find(key)
	if e == nil {
		return Record{}, Unknown
	}
	return e.record(), e.state()
}

// Merge takes in a record that a node has sent, or that this node has made.
// It reports whether the record was news.
func (t *Table) Merge(from cluster.NodeID, record Record) bool {
	e := t.entries.find(record.Key)
	switch {
	case e == nil:
		e = t.entries.add(record.Key)
	case supersedes(from, &record, e):
		t.count(e, -1)
	default:
		return false
	}
	e.set(&record)
	// Only a session's own node can say that it is online.
	a := absence{ended: record.Ended, offline: record.Offline, unreachable: from != record.Node, ticks: int(record.AbsentTicks)}
	t.setAbsence(e, a)
	t.count(e, 1)
	return true
}

func supersedes(from cluster.NodeID, record *Record, e *entry) bool {
	known := e.record()
	if known.isFinal() || record.isFinal() {
		return !known.isFinal()
	}
	order := record.compare(&known)
	doubted := e.absence != nil && (e.absence.unreachable || e.absence.expired)
	return order > 0 || order == 0 && doubted && from == record.Node && !record.Offline
}

// setAbsence keeps what Tick has said of the entry, and the waiting list true.
func (t *Table) setAbsence(e *entry, a absence) {
	switch {
	case e.absence != nil:
		a.awayIn = e.absence.awayIn
		a.crossed = e.absence.ticks <= AwayTicks+crossingTicks
		*e.absence = a
	case a.state() != Online:
		e.absence = new(a)
		t.waiting = append(t.waiting, e)
	}
}

// Unreachable starts the window for the sessions that were online on a node.
// It stops again when the node itself confirms them. It returns their records.
func (t *Table) Unreachable(node cluster.NodeID) (records []Record) {
	for e := range t.entries.all {
		if e.node == node && e.state() == Online {
			t.setAbsence(e, absence{unreachable: true}) // that changes no count
			records = append(records, e.record())
		}
	}
	return records
}

// count is called with -1 before a change of an entry, and with 1 after it.
func (t *Table) count(e *entry, delta int) {
	switch {
	case e.over():
		t.ended += delta
	case e.node != t.self:
	case e.absence != nil && e.absence.offline:
		t.held += delta
		from := network(e.addr())
		t.heldHere[from] += delta
		if t.heldHere[from] == 0 {
			delete(t.heldHere, from)
		}
	default:
		t.online += delta
	}
}

// network treats an IPv6 /64 as one address, since one host can use all of it.
func network(addr netip.AddrPort) netip.Prefix {
	ip := addr.Addr().Unmap()
	prefix, _ := ip.Prefix(min(ip.BitLen(), 64)) // the length is always valid
	return prefix
}

// News is what a tick has brought.
type News struct {
	// Away have just been absent for [AwayTicks], and Expired for the window.
	Away, Expired []Record
	// Back were away, and are online without a resume that would have said so
	// afterwards: their node was only out of reach, or they resumed at that very moment.
	Back []Record
}

// Tick lets one [cluster.TickInterval] pass.
func (t *Table) Tick() (news News) {
	t.now++
	maps.DeleteFunc(t.paidUntil, func(_ channel.PeerKey, until int) bool { return until <= t.now })
	t.waiting = slices.DeleteFunc(t.waiting, func(e *entry) bool { return !t.tickEntry(e, &news) })
	return news
}

// tickEntry reports whether the entry is still waiting.
func (t *Table) tickEntry(e *entry, news *News) bool {
	a := e.absence
	a.ticks++
	switch state := e.state(); {
	case state == Online:
		if a.awayIn != 0 && (a.awayIn == e.generation || a.crossed) {
			news.Back = append(news.Back, e.record())
		}
		e.absence = nil
		return false
	case e.over() && (a.ticks > 2*t.windowTicks || t.ended > maxEnded):
		t.count(e, -1)
		t.entries.remove(e)
		return false
	case state == Absent && a.ticks >= t.windowTicks:
		t.count(e, -1)
		a.expired = true
		a.ticks = 0
		t.count(e, 1)
		news.Expired = append(news.Expired, e.record())
	case state == Absent && a.ticks == AwayTicks:
		news.Away = append(news.Away, e.record())
		a.awayIn = e.generation
	}
	return true
}

// ChargeReplay counts bytes that a resume has gone through against a rate per second, which is not zero.
// Otherwise a client could have a channel's journal replayed as fast as it can connect.
func (t *Table) ChargeReplay(key channel.PeerKey, bytes, rate int) {
	if ticks := int(int64(bytes) * int64(ticksPerSecond) / int64(rate)); ticks > 0 {
		t.paidUntil[key] = max(t.paidUntil[key], t.now) + ticks
	}
}

// MayReplay reports whether a session's replays are less than a second ahead of their rate.
func (t *Table) MayReplay(key channel.PeerKey) bool { return t.paidUntil[key] <= t.now+ticksPerSecond }

// HasID reports whether a session that is not over has the peer id.
func (t *Table) HasID(id uint16) bool {
	for e := t.entries.withID(id); e != nil; e = e.next {
		if !e.over() {
			return true
		}
	}
	return false
}

// OnlineHere returns how many sessions are connected to this node.
func (t *Table) OnlineHere() int { return t.online }

// Held returns how many offline sessions were last connected to this node: in all, and from one address.
func (t *Table) Held(addr netip.AddrPort) (all, fromAddress int) {
	return t.held, t.heldHere[network(addr)]
}

// Absent returns the absent sessions.
func (t *Table) Absent() []Record {
	var absent []Record
	for _, e := range t.waiting {
		if e.state() == Absent {
			absent = append(absent, e.record())
		}
	}
	return absent
}

// ForNewLink returns what a node that has just linked must be told: this node's
// own sessions, and all that are absent or ended, since their node may be gone.
func (t *Table) ForNewLink() []Record {
	var records []Record
	for e := range t.entries.all {
		if state := e.state(); state == Absent || state == Ended || state == Online && e.node == t.self {
			records = append(records, e.record())
		}
	}
	return records
}
