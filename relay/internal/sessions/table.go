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
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	ticksPerSecond = int(time.Second / cluster.TickInterval)
	// AwayTicks is how long a session is offline before anyone is told.
	AwayTicks     = ticksPerSecond
	crossingTicks = 2
	// maxEnded bounds the ended sessions that are remembered, so that their tickets get a reason.
	maxEnded = 1 << 16
)

// A Record is one session as the nodes tell each other of it.
type Record struct {
	// Key is the session's identity.
	Key channel.PeerKey
	// Secret signs the session's tickets.
	Secret Secret
	// Node has the session's newest connection, or had it.
	Node       cluster.NodeID
	Generation uint64
	// Revision counts that node's changes to the record.
	Revision uint32

	Protocol channel.Protocol
	Addr     netip.AddrPort
	// Since is when the session began, in Unix nanoseconds.
	Since int64
	Name  Name

	// Offline says that the connection has ended.
	Offline bool `cbor:",omitempty"`
	// AbsentTicks says for how long the sender has known the session to be absent.
	AbsentTicks int32 `cbor:",omitempty"`
	// Ended is why the session is over, or nil.
	Ended *reason.Reason `cbor:",omitempty"`
}

// TakeOver gives the session to a new connection. The ticket may know of a
// rename that the record's node did not live to tell.
func (r *Record) TakeOver(ticket *Ticket, node cluster.NodeID, generation uint64, addr netip.AddrPort) {
	r.Node = node
	r.Generation = generation
	r.Addr = addr
	r.Offline = false
	if ticket.Name.Revision > r.Name.Revision {
		r.Name = ticket.Name
	}
}

// A Name is what a session is called.
type Name struct {
	Text string
	// Fixed is nil unless a token has fixed something.
	Fixed *Fixed `cbor:",omitempty"`
	// Revision counts the changes to either.
	Revision uint32
}

// isFinal reports whether the session has ended for all of its connections. A node
// that merely cannot hold it ends only its own, for the session may have moved on unknown to it.
func (r *Record) isFinal() bool {
	return r.Ended != nil && r.Ended.Code != reason.Upgrading && r.Ended.Code != reason.ResumeExpired
}

func (r *Record) compare(other *Record) int {
	return cmp.Or(cmp.Compare(r.Generation, other.Generation), cmp.Compare(r.Node, other.Node), cmp.Compare(r.Revision, other.Revision))
}

// An entry is a record with this node's own conclusions, which it never passes on.
type entry struct {
	Record
	// unreachable says that the record's node is out of reach. It may well be serving the session.
	unreachable bool
	// expired says that the window has passed. The record's node can overrule that.
	expired bool
	ticks   int // in its present state, unless that is online
	waiting bool
	// awayIn is the generation in which Tick has returned the session as away, or zero.
	awayIn uint64
	// crossed says that the latest record came so soon after that that the two reports may have crossed.
	crossed bool
	// paidUntil is the tick by which the session's replays on this node are within their rate.
	paidUntil int
}

func (e *entry) over() bool   { return e.expired || e.Ended != nil }
func (e *entry) absent() bool { return !e.over() && (e.Offline || e.unreachable) }

// A State is how a session stands, as far as one node knows.
type State uint8

// The states.
const (
	Unknown State = iota
	Online
	// Absent sessions have no connection, or one to a node that is out of reach.
	Absent
	Expired
	Ended
)

func (e *entry) state() State {
	switch {
	case e == nil:
		return Unknown
	case e.Ended != nil:
		return Ended
	case e.expired:
		return Expired
	case e.absent():
		return Absent
	}
	return Online
}

// A Table is one node's view of all sessions. It is not safe for concurrent use.
type Table struct {
	self        cluster.NodeID
	windowTicks int
	now         int // in ticks

	entries map[channel.PeerKey]*entry
	waiting []*entry // those that are not online, oldest first

	// These count entries; see count.
	ids                 map[uint16]int
	heldHere            map[netip.Prefix]int
	online, held, ended int
}

// NewTable returns an empty table, in which absent sessions expire after the window.
func NewTable(self cluster.NodeID, window time.Duration) *Table {
	return &Table{
		self: self, windowTicks: int(window / cluster.TickInterval),
		entries: map[channel.PeerKey]*entry{}, ids: map[uint16]int{}, heldHere: map[netip.Prefix]int{},
	}
}

// Lookup returns a session's record and state.
func (t *Table) Lookup(key channel.PeerKey) (Record, State) {
	e := t.entries[key]
	if e == nil {
		return Record{}, Unknown
	}
	return e.export(), e.state()
}

func (e *entry) export() Record {
	record := e.Record
	if e.absent() {
		record.AbsentTicks = int32(e.ticks)
	}
	return record
}

// Merge takes in a record that a node has sent, or that this node has made.
// It reports whether the record was news.
func (t *Table) Merge(from cluster.NodeID, record Record) bool {
	e := t.entries[record.Key]
	if e == nil {
		e = &entry{expired: true} // so that it has not been counted
		t.ended++
		t.entries[record.Key] = e
	} else if !supersedes(from, &record, e) {
		return false
	}
	e.crossed = e.ticks <= AwayTicks+crossingTicks
	t.update(e, func() {
		e.Record = record
		e.unreachable = from != record.Node // only a session's own node can say that it is online
		e.expired = false
	})
	e.ticks = int(record.AbsentTicks)
	return true
}

func supersedes(from cluster.NodeID, record *Record, e *entry) bool {
	if e.isFinal() || record.isFinal() {
		return !e.isFinal()
	}
	order := record.compare(&e.Record)
	confirmed := from == record.Node && !record.Offline && (e.unreachable || e.expired)
	return order > 0 || order == 0 && confirmed
}

// Unreachable starts the window for the sessions that were online on a node.
// It stops again when the node itself confirms them. It returns their records.
func (t *Table) Unreachable(node cluster.NodeID) (records []Record) {
	var keys []channel.PeerKey
	for key, e := range t.entries {
		if e.Node == node && e.state() == Online {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys) // so that a simulation repeats
	for _, key := range keys {
		e := t.entries[key]
		t.update(e, func() { e.unreachable = true })
		e.ticks = 0
		records = append(records, e.Record)
	}
	return records
}

// update changes an entry and keeps the counts and the waiting list true.
func (t *Table) update(e *entry, change func()) {
	t.count(e, -1)
	change()
	t.count(e, 1)
	if e.state() != Online && !e.waiting {
		e.waiting = true
		t.waiting = append(t.waiting, e)
	}
}

func (t *Table) count(e *entry, delta int) {
	if e.over() {
		t.ended += delta
		return
	}
	addTo(t.ids, uint16(e.Key), delta)
	switch {
	case e.Node != t.self:
	case e.Offline:
		t.held += delta
		addTo(t.heldHere, network(e.Addr), delta)
	default:
		t.online += delta
	}
}

func addTo[K comparable](counts map[K]int, key K, delta int) {
	counts[key] += delta
	if counts[key] == 0 {
		delete(counts, key)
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
	t.waiting = slices.DeleteFunc(t.waiting, func(e *entry) bool {
		e.ticks++
		switch {
		case e.over() && (e.ticks > 2*t.windowTicks || t.ended > maxEnded):
			t.ended--
			delete(t.entries, e.Key)
			return true
		case e.absent() && e.ticks >= t.windowTicks:
			t.update(e, func() { e.expired = true })
			e.ticks = 0
			news.Expired = append(news.Expired, e.Record)
		case e.absent() && e.ticks == AwayTicks:
			news.Away = append(news.Away, e.Record)
			e.awayIn = e.Generation
		case e.state() == Online && e.awayIn != 0:
			if e.awayIn == e.Generation || e.crossed {
				news.Back = append(news.Back, e.Record)
			}
			e.awayIn = 0
		}
		e.waiting = e.state() != Online
		return !e.waiting
	})
	return news
}

// ChargeReplay counts bytes that a resume has gone through against a rate per second, which is not zero.
// Otherwise a client could have a channel's journal replayed as fast as it can connect.
func (t *Table) ChargeReplay(key channel.PeerKey, bytes, rate int) {
	if e := t.entries[key]; e != nil {
		e.paidUntil = max(e.paidUntil, t.now) + int(int64(bytes)*int64(ticksPerSecond)/int64(rate))
	}
}

// MayReplay reports whether a session's replays are less than a second ahead of their rate.
func (t *Table) MayReplay(key channel.PeerKey) bool {
	e := t.entries[key]
	return e == nil || e.paidUntil <= t.now+ticksPerSecond
}

// HasID reports whether a session that is not over has the peer id.
func (t *Table) HasID(id uint16) bool { return t.ids[id] > 0 }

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
		if e.absent() {
			absent = append(absent, e.Record)
		}
	}
	return absent
}

// ForNewLink returns what a node that has just linked must be told: this node's
// own sessions, and all that are absent or ended, since their node may be gone.
func (t *Table) ForNewLink() []Record {
	var records []Record
	for _, e := range t.entries {
		if state := e.state(); state == Absent || state == Ended || state == Online && e.Node == t.self {
			records = append(records, e.export())
		}
	}
	slices.SortFunc(records, func(a, b Record) int { return cmp.Compare(a.Key, b.Key) })
	return records
}
