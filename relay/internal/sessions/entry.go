package sessions

import (
	"net/netip"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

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

// An entry is a [Record] as a table keeps it. Every node has one for every
// session, so its fields are ordered to fill 112 bytes without padding.
type entry struct {
	key        channel.PeerKey
	secret     Secret
	generation uint64
	since      int64
	name       string
	fixed      *Fixed

	absence *absence // nil unless the entry is in the table's waiting list
	next    *entry   // the next entry with the same peer id

	ip           [16]byte
	node         cluster.NodeID
	revision     uint32
	nameRevision uint32
	port         uint16
	ipBits       uint8 // 32 or 128, or zero for no address
	protocol     channel.Protocol
}

// An absence is what an entry needs only while its session is not online, and for a tick after.
type absence struct {
	ended   *reason.Reason
	offline bool

	// The rest are this node's own conclusions, which it never passes on.

	// unreachable says that the record's node is out of reach. It may well be serving the session.
	unreachable bool
	// expired says that the window has passed. The record's node can overrule that.
	expired bool
	// crossed says that the latest record came so soon after the session was reported away that the two may have crossed.
	crossed bool
	ticks   int // in the present state
	// awayIn is the generation in which Tick has returned the session as away, or zero.
	awayIn uint64
}

func (a *absence) state() State {
	switch {
	case a == nil:
		return Online
	case a.ended != nil:
		return Ended
	case a.expired:
		return Expired
	case a.offline || a.unreachable:
		return Absent
	}
	return Online
}

func (e *entry) state() State { return e.absence.state() }

func (e *entry) over() bool { return e.state() == Expired || e.state() == Ended }

// set takes all of a record but what belongs in an absence.
func (e *entry) set(r *Record) {
	*e = entry{
		key: r.Key, secret: r.Secret, generation: r.Generation, since: r.Since, node: r.Node, revision: r.Revision,
		name: r.Name.Text, fixed: r.Name.Fixed, nameRevision: r.Name.Revision, protocol: r.Protocol,
		ip: r.Addr.Addr().As16(), ipBits: uint8(r.Addr.Addr().BitLen()), port: r.Addr.Port(),
		absence: e.absence, next: e.next,
	}
}

func (e *entry) record() Record {
	r := Record{
		Key: e.key, Secret: e.secret, Node: e.node, Generation: e.generation, Revision: e.revision,
		Protocol: e.protocol, Addr: e.addr(), Since: e.since,
		Name: Name{Text: e.name, Fixed: e.fixed, Revision: e.nameRevision},
	}
	if a := e.absence; a != nil {
		r.Offline = a.offline
		r.Ended = a.ended
	}
	if e.state() == Absent {
		r.AbsentTicks = int32(e.absence.ticks)
	}
	return r
}

func (e *entry) addr() netip.AddrPort {
	var ip netip.Addr
	switch e.ipBits {
	case 32:
		ip = netip.AddrFrom16(e.ip).Unmap()
	case 128:
		ip = netip.AddrFrom16(e.ip)
	}
	return netip.AddrPortFrom(ip, e.port)
}

// An index finds entries by their peer id, which is the low 16 bits of the key.
// Ids are handed out in blocks of 256, so this takes a quarter of a map's memory.
type index struct {
	pages [256]*[256]*entry
}

// withID returns the first of the entries that have the id, or nil.
func (x *index) withID(id uint16) *entry {
	if page := x.pages[id>>8]; page != nil {
		return page[uint8(id)]
	}
	return nil
}

func (x *index) find(key channel.PeerKey) *entry {
	e := x.withID(uint16(key))
	for e != nil && e.key != key {
		e = e.next
	}
	return e
}

func (x *index) slot(id uint16) **entry {
	if x.pages[id>>8] == nil {
		x.pages[id>>8] = new([256]*entry)
	}
	return &x.pages[id>>8][uint8(id)]
}

func (x *index) add(key channel.PeerKey) *entry {
	slot := x.slot(uint16(key))
	*slot = &entry{key: key, next: *slot}
	return *slot
}

func (x *index) remove(e *entry) {
	link := x.slot(uint16(e.key))
	for *link != e {
		link = &(*link).next
	}
	*link = e.next
}

// all yields the entries by ascending id.
func (x *index) all(yield func(*entry) bool) {
	for _, page := range &x.pages {
		if page == nil {
			continue
		}
		for _, e := range page {
			for ; e != nil; e = e.next {
				if !yield(e) {
					return
				}
			}
		}
	}
}
