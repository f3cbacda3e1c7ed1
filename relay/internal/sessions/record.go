package sessions

import (
	"cmp"
	"net/netip"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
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
