package relay

import (
	"slices"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A RequestKind names one of a [Peer]'s requests.
type RequestKind uint8

// The requests.
const (
	ConnectRequest RequestKind = iota + 1
	TokenRequest
	SetNameRequest
	JoinChannelRequest
	LeaveRequest
	KickRequest
	ListRequest
	StateRequest
)

// maxQueuedRequests is far above the few that a session which heeds Ready makes at once.
const maxQueuedRequests = 16

// A request runs outside all locks, and ends with one call of answer, refuse or finish.
type request struct {
	peer    *Peer
	kind    RequestKind
	name    string
	channel ChannelID
	// id is set if the client has given one. A refusal is then [Answered], not [Refused].
	id  uint64
	run func(*request)
	// missed, if set, is called when a join has found no channel of its name.
	missed func()
	// outcome, if set, takes the place of the session: the client has not asked.
	outcome chan<- reason.Reason
}

func (p *Peer) enqueue(r *request) {
	r.peer = p
	p.mu.Lock()
	queued := len(p.requests)
	if queued < maxQueuedRequests {
		p.requests = append(p.requests, r)
	}
	p.mu.Unlock()
	switch queued {
	case 0:
		r.start()
	case maxQueuedRequests:
		r.tell(reason.TooManyRequests.Because("%d requests are waiting already", maxQueuedRequests))
	}
}

func (r *request) start() {
	p := r.peer
	p.chargeRequest()
	switch {
	case p.closed.Load():
		r.refuse(peerGone())
	case p.Key() == 0 && r.kind != ConnectRequest && r.kind != TokenRequest:
		r.refuse(reason.ProtocolError.Because("connect first"))
	default:
		r.run(r)
	}
}

func (r *request) answer(event Event) {
	r.peer.notify(event)
	r.finish()
}

func (r *request) refuse(why reason.Reason) {
	r.tell(why)
	r.finish()
}

func (r *request) tell(why reason.Reason) {
	p := r.peer
	if r.outcome != nil {
		r.outcome <- why
		r.outcome = nil
		return
	}
	p.mu.Lock()
	closed := p.closed.Load()
	p.connectRefused = p.connectRefused || r.kind == ConnectRequest
	p.mu.Unlock()
	switch {
	case closed:
	case r.id != 0:
		p.answerRefused(r.id, why)
	default:
		p.hub.ledger.Refused(p.protocol.String(), p.addr, why)
		p.notify(Refused{Request: r.kind, Name: r.name, Channel: r.channel, Reason: why})
	}
}

// finish starts the next request.
func (r *request) finish() {
	if r.outcome != nil {
		r.outcome <- reason.Reason{}
	}
	p := r.peer
	p.mu.Lock()
	var next *request
	p.requests = slices.Delete(p.requests, 0, 1)
	if len(p.requests) > 0 {
		next = p.requests[0]
	} else {
		p.requests = nil
	}
	p.mu.Unlock()
	if next != nil {
		next.start()
	} else {
		p.wake()
	}
}

// approve goes on, with the name as approved, unless the approver refuses.
func (r *request) approve(then func(name string)) { r.approveName(r.name, then, r.refuse) }

func (r *request) approveName(asked string, then func(name string), refused func(reason.Reason)) {
	approver := r.peer.hub.config.Approver
	if approver == nil || r.outcome != nil || !approver.Wants(r.kind) {
		then(asked)
		return
	}
	go func() {
		if name, refusal := approver.Approve(r.kind, r.peer.Info(), asked); refusal.IsZero() {
			then(name)
		} else {
			refused(refusal)
		}
	}()
}

func peerGone() reason.Reason { return reason.UnknownPeer.Because("the peer has disconnected") }
