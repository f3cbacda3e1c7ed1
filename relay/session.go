package relay

import (
	"crypto/rand"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/internal/sessions"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// A draining node asks all of its resumable peers to move within moveSpread,
	// and at least minMovesPerTick of them at a time.
	moveSpread      = 2 * time.Second
	minMovesPerTick = 10
	// moveRepeat is when a peer that is still there is asked again.
	moveRepeat = 2 * time.Second
)

// A resumableState is what a peer has if its session outlives its connection.
// A Peer is still one connection: a session that resumes gets a new one.
type resumableState struct {
	secret     sessions.Secret
	generation uint64

	// The peer's lock guards the rest.
	name     sessions.Name
	resuming bool // until the client has been told [Resumed]
	goodbye  bool
	retries  uint8 // of the balancer's asking
	// repeatsUntil is the tick until which a resumed client may be repeating its unanswered requests.
	repeatsUntil int32
	// A drain asks for a move again at nextMove, and the balancer at stayUntil.
	nextMove, stayUntil time.Duration
	leftSeats           []leftSeat
}

// Resumable reports whether the peer's session outlives its connection.
func (p *Peer) Resumable() bool { return p.resumable.Load() != nil }

// Identity returns the key that the peer's session began with. Unlike Key, it stays the same when the session moves.
func (p *Peer) Identity() channel.PeerKey {
	if origin := p.origin.Load(); origin != 0 {
		return p.Key().On(origin)
	}
	return p.Key()
}

// mayBeRepeating reports whether a request may be one that the peer has made on an earlier connection.
func (p *Peer) mayBeRepeating() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	state := p.resumable.Load()
	return state != nil && p.hub.ticks.Load() < int64(state.repeatsUntil)
}

// holds reports whether this is the connection that the record names.
func (p *Peer) holds(record *sessions.Record) bool {
	state := p.resumable.Load()
	return state != nil && record.Ended == nil && record.Node == p.hub.self && record.Generation == state.generation
}

// sessionsOff returns why the node cannot hold sessions at the moment, or the zero Reason.
func (h *Hub) sessionsOff() reason.Reason {
	if h.config.ResumeWindow == 0 {
		return reason.Unsupported.Because("this server does not resume sessions")
	}
	if h.LinkVersion() < replog.SessionsVersion {
		return upgrading()
	}
	return reason.Reason{}
}

func upgrading() reason.Reason {
	return reason.Upgrading.Because("sessions cannot be resumed while an older release is in the cluster")
}

// sendsPlayersAway returns a refusal if resumable clients should go to another node.
func (h *Hub) sendsPlayersAway() reason.Reason {
	if view := h.view(); view.state == cluster.Draining && len(view.active) > 0 {
		return reason.Draining.Because("this server is shutting down; connect again")
	}
	return reason.Reason{}
}

// ConnectResumable is [Peer.Connect] for a client that can resume. [TicketIssued]
// or [ResumptionOff] comes before the answer.
func (p *Peer) ConnectResumable() {
	p.connect(func(r *request, assignedName string) {
		h := p.hub
		off := h.sessionsOff()
		if refusal := h.sendsPlayersAway(); off.IsZero() && !refusal.IsZero() {
			r.refuse(refusal)
			return
		}
		var start func()
		if off.IsZero() {
			start = p.startSession
		}
		if refusal := p.register(assignedName, start); !refusal.IsZero() {
			r.refuse(refusal)
			return
		}
		if !off.IsZero() {
			p.notify(ResumptionOff{Reason: off})
			p.answerConnect(r)
			return
		}
		// The client hears of its session only once a second node has.
		h.sessions.ask(p.Identity(), func() {
			p.issueTicket()
			p.answerConnect(r)
		})
	})
}

// startSession runs under the peer's lock, once the peer has its key.
func (p *Peer) startSession() {
	state := &resumableState{generation: sessions.FirstGeneration}
	rand.Read(state.secret[:])
	p.resumable.Store(state)
	p.hub.sessions.edit(p.Key(), func(record *sessions.Record, _ sessions.State) bool {
		*record = sessions.Record{
			Key: p.Key(), Secret: state.secret, Node: p.hub.self, Generation: state.generation,
			Protocol: p.protocol, Addr: p.addr, Since: p.since.UnixNano(),
		}
		return true
	})
}

// issueTicket gives the client a ticket with the peer's present name and permit.
func (p *Peer) issueTicket() {
	state := p.resumable.Load()
	if state == nil {
		return
	}
	permit := p.currentPermit()
	p.mu.Lock()
	renamed := state.name.Text != p.name.Name || state.name.Fixed.Value() != permit.fixed()
	if renamed {
		state.name = sessions.Name{Text: p.name.Name, Fixed: permit.fixed().OrNil(), Revision: state.name.Revision + 1}
	}
	ticket := sessions.Ticket{
		Key: p.Identity(), Number: sessions.NumberAfter(state.generation), Name: state.name,
		Grant: permit.grant, Rejection: permit.rejection, AssignedName: permit.assignedName, Holder: permit.holder,
	}
	p.mu.Unlock()
	if renamed { // so that an earlier ticket cannot bring an earlier name back
		p.hub.sessions.edit(ticket.Key, func(record *sessions.Record, standing sessions.State) bool {
			record.Name = ticket.Name
			return standing == sessions.Online && p.holds(record)
		})
	}
	p.notify(TicketIssued{Ticket: ticket.Sign(state.secret), Window: p.hub.config.ResumeWindow})
}

// Goodbye says that the player is leaving for good, so that [Peer.Close] holds no seat.
func (p *Peer) Goodbye() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if state := p.resumable.Load(); state != nil {
		state.goodbye = true
	}
}

// A sessionFate is what the end of a connection means for its session.
type sessionFate uint8

const (
	sessionEnds sessionFate = iota
	// sessionEnded means that another node has ended the session, and has reported that.
	sessionEnded
	// sessionGoesOn means that it is held, or has a newer connection.
	sessionGoesOn
)

// releaseSession tells the other nodes that the connection is over. With
// mayHold, the session is held if the reason and the node's limits allow.
func (p *Peer) releaseSession(why reason.Reason, mayHold bool) sessionFate {
	fate := sessionEnds
	if !p.Resumable() {
		return fate
	}
	h := p.hub
	h.sessions.edit(p.Identity(), func(record *sessions.Record, state sessions.State) bool {
		switch {
		case state == sessions.Ended:
			fate = sessionEnded
			return false
		case !p.holds(record):
			fate = sessionGoesOn
			return false
		}
		held, heldFromAddress := h.sessions.table.Held(p.addr)
		switch {
		case !mayHold || !isOutage(why.Code) && !isMove(why.Code):
			record.Ended = &why
		case isMove(why.Code) || h.config.Limits.allowsAway(held, heldFromAddress):
			fate = sessionGoesOn
			record.Offline = true
		default: // the code of the outage would have the client try again
			record.Ended = new(reason.ResumeExpired.Because("the server was holding too many sessions"))
		}
		return true
	})
	return fate
}

// isMove reports whether the relay itself has ended a connection so that the client takes another.
func isMove(code reason.Code) bool {
	return code == reason.Moved || code == reason.Merged || code == reason.Draining
}

// isOutage reports whether a connection has ended through no fault that would recur on the next.
func isOutage(code reason.Code) bool {
	switch code {
	case reason.ClientClosed, reason.NetworkError, reason.IdleTimeout, reason.SlowConsumer, reason.MemoryPressure, reason.ServerFull:
		return true
	}
	return false
}

// dropSession makes the peer a plain one, because an older node has come.
func (p *Peer) dropSession() {
	p.mu.Lock()
	state := p.resumable.Load()
	if state == nil || p.closed.Load() {
		p.mu.Unlock()
		return
	}
	if state.resuming || p.releaseSession(upgrading(), false) != sessionEnds {
		p.mu.Unlock()
		p.end(upgrading())
		return
	}
	h, before := p.hub, p.infoLocked()
	p.resumable.Store(nil)
	p.origin.Store(0)
	h.registry.adoptID(p)
	// Older nodes find a peer by its key, so one that has moved is a new peer to backends.
	if observer := h.config.Observer; observer != nil && before.Key != p.Key() {
		observer.PeerDisconnected(before, upgrading())
		observer.PeerConnected(p.infoLocked())
	}
	p.mu.Unlock()
	p.notify(ResumptionOff{Reason: upgrading()})
}

// tickSessions drops the sessions that cannot be kept, or moves them off a draining node.
func (h *Hub) tickSessions() {
	h.reportSessions(h.sessions.tick())
	if h.LinkVersion() < replog.SessionsVersion && h.sessions.hasOwn() {
		for p := range h.Peers() {
			p.dropSession()
		}
	}
	if h.sendsPlayersAway().IsZero() {
		return
	}
	h.mostDraining = max(h.mostDraining, h.PeerCount())
	due := max(minMovesPerTick, h.mostDraining/int(moveSpread/cluster.TickInterval))
	for p := range h.Peers() {
		if due == 0 {
			return
		}
		if p.askToMove() {
			due--
		}
	}
}

func (p *Peer) askToMove() (asked bool) {
	now := p.hub.now()
	p.mu.Lock()
	if state := p.resumable.Load(); state != nil && p.announced && !state.resuming && now >= state.nextMove {
		state.nextMove = now + moveRepeat
		asked = true
	}
	p.mu.Unlock()
	if asked {
		p.hub.metrics.movesAsked.WithLabelValues("drain").Inc()
		p.notify(MoveAsked{})
	}
	return asked
}
