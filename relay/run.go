package relay

import "github.com/bobbin-relay/bobbin/relay/reason"

// A run ends at either size, which bounds how long it holds its channel's lock.
const maxRunMessages, maxRunBytes = 1024, 256 << 10

// A RunOwner learns what became of its [Run].
type RunOwner interface {
	// RunDropped says why the hub dropped some or all of a run that had so many bytes.
	RunDropped(route Route, bytes int, why reason.Reason)
}

// A Run gathers the consecutive messages of one read that share a route, for one
// [Peer.Send]. It does not copy them, so flush it before the read ends, and before
// anything that must follow them. It keeps no buffer while it is empty, and is
// not safe for concurrent use.
type Run struct {
	peer  *Peer
	owner RunOwner

	route Route
	// Most runs have one message, which needs no pooled buffer.
	only         [1]Message
	several      *scratch
	count, bytes int
	// allowance is how many messages the run may have. It is looked up at the second message.
	allowance int
}

// NewRun returns an empty run of the peer's.
func (p *Peer) NewRun(owner RunOwner) Run { return Run{peer: p, owner: owner} }

// Takes reports whether a message with this route would join the run.
// If not, the run is sent, and the next one needs [Peer.Ready].
func (r *Run) Takes(route Route) bool {
	if r.count == 0 {
		return false
	}
	if route == r.route {
		if r.allowance == 0 {
			r.allowance = min(r.peer.Allowance(route.Channel), maxRunMessages)
		}
		if r.count < r.allowance && r.bytes < maxRunBytes {
			return true
		}
	}
	r.Flush()
	return false
}

// HasRoom is Takes for a session that learns a message's route only as it consumes the message.
func (r *Run) HasRoom() bool { return r.Takes(r.route) }

// Add appends a message. If its route differs, the run is sent first. The new run
// is then limited to this message, because the session has not checked [Peer.Ready] for it.
func (r *Run) Add(route Route, m Message) {
	if r.count > 0 && route != r.route {
		r.Flush()
		r.allowance = 1
	}
	switch r.count {
	case 0:
		r.route, r.only[0] = route, m
	case 1:
		r.several = r.peer.hub.getScratch()
		r.several.delivery.Messages = append(r.several.delivery.Messages, r.only[0], m)
	default:
		r.several.delivery.Messages = append(r.several.delivery.Messages, m)
	}
	r.count, r.bytes = r.count+1, r.bytes+m.size()
}

// Flush sends what has been gathered.
func (r *Run) Flush() {
	if r.count == 0 {
		return
	}
	var why reason.Reason
	if r.count == 1 {
		why = r.peer.Send(r.route, r.only[:]...)
	} else {
		why = r.peer.Send(r.route, r.several.delivery.Messages...)
		r.peer.hub.putScratch(r.several)
	}
	route, bytes := r.route, r.bytes
	*r = r.peer.NewRun(r.owner)
	if !why.IsZero() {
		r.owner.RunDropped(route, bytes, why)
	}
}
