package relay

import (
	"fmt"
	"runtime/debug"
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Disconnect has the peer's session end the connection.
func (p *Peer) Disconnect(why reason.Reason) {
	defer p.recoverPanic()
	p.session.Disconnect(why)
}

// end closes the peer at once, and then its connection.
func (p *Peer) end(why reason.Reason) {
	p.Close(why)
	p.Disconnect(why)
}

// Close ends the peer. It leaves its channels after all that it has sent. A
// resumable peer's seats are held instead, unless it has said [Peer.Goodbye] or
// the reason rules a return out. Only the first call counts.
func (p *Peer) Close(why reason.Reason) {
	p.mu.Lock()
	wasClosed, connectRefused := p.closed.Swap(true), p.connectRefused
	state := p.resumable.Load()
	announced := p.announced
	mayHold := state != nil && announced && !state.goodbye
	p.mu.Unlock()
	if wasClosed {
		return
	}
	h, info := p.hub, p.Info()
	if info.Key == 0 {
		if !connectRefused {
			h.ledger.Refused(p.protocol.String(), p.addr, why)
		}
		return
	}
	fate := p.releaseSession(why, mayHold)
	whyLeft := why
	if fate == sessionEnded {
		whyLeft = endedElsewhere(why)
	}
	for _, s := range p.allSeats() {
		var op channel.Op = channel.Leave{Peer: s.key, Reason: whyLeft}
		s.room.shard.lock()
		if fate == sessionGoesOn && s.progress != nil {
			op = channel.Suspend{Peer: s.key, Generation: state.generation}
		}
		s.close(op)
		s.room.shard.unlock()
	}
	switch {
	case fate == sessionEnds && announced:
		h.reportEnd(info, why)
	case fate != sessionEnded && why.Code != reason.Moved:
		h.recordDisconnect(info, why)
	}
	// Last, because a draining node stops as soon as it has no peers.
	h.registry.remove(p)
	h.metrics.peers.WithLabelValues(p.protocol.String()).Dec()
	p.runAfterClose()
}

func (s *seat) close(op channel.Op) {
	s.room.mute(s)
	s.submitLocked(op, nil)
	// A plain seat goes with its member. A resumable one makes way for the session's next connection.
	if s.progress != nil {
		s.room.removeSeat(s)
	}
}

func (h *Hub) recordDisconnect(info PeerInfo, why reason.Reason) {
	h.ledger.Disconnected(ledger.Disconnect{
		Time: time.Now(), Protocol: info.Protocol.String(), Addr: info.Addr, PeerID: info.ID, Name: info.Name, Reason: why,
	})
}

// reportEnd says that a peer has gone for good.
func (h *Hub) reportEnd(info PeerInfo, why reason.Reason) {
	h.recordDisconnect(info, why)
	if observer := h.config.Observer; observer != nil {
		observer.PeerDisconnected(info, why)
	}
}

// whenClosed runs a function once Close has finished, which another goroutine may be doing.
func (p *Peer) whenClosed(run func()) {
	p.mu.Lock()
	finished := p.closeFinished
	if !finished {
		p.afterClose = append(p.afterClose, run)
	}
	p.mu.Unlock()
	if finished {
		run()
	}
}

func (p *Peer) runAfterClose() {
	p.mu.Lock()
	waiting := p.afterClose
	p.afterClose, p.closeFinished = nil, true
	p.mu.Unlock()
	for _, run := range waiting {
		run()
	}
}

// recoverPanic, when deferred, lets a session's panic end that session and no more.
func (p *Peer) recoverPanic() {
	cause := recover()
	if cause == nil || p.broken.Swap(true) {
		return
	}
	p.hub.log.Error("a session panicked", "protocol", p.protocol.String(), "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
	go p.end(reason.InternalError.Because("the server failed to handle this connection")) // the caller may hold a shard
}
