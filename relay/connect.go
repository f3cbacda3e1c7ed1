package relay

import (
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/peername"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Connect gives the peer its id, and answers [Connected]. After a refusal, the session closes.
func (p *Peer) Connect() {
	p.connect(func(r *request, assignedName string) {
		if refusal := p.register(assignedName, nil); !refusal.IsZero() {
			r.refuse(refusal)
			return
		}
		p.answerConnect(r)
	})
}

// answerConnect holds the peer's lock, so that the observer hears of the peer before its end or not at all.
func (p *Peer) answerConnect(r *request) {
	p.notify(Connected{ID: p.ID()})
	p.mu.Lock()
	p.announced = !p.closed.Load()
	if observer := p.hub.config.Observer; observer != nil && p.announced {
		observer.PeerConnected(p.infoLocked())
	}
	p.mu.Unlock()
	r.finish()
}

func (p *Peer) connect(approved func(r *request, assignedName string)) {
	p.enqueue(&request{kind: ConnectRequest, run: func(r *request) {
		if p.NeedsTokenToConnect() {
			if refusal := p.currentPermit().admitsConnect(time.Now()); !refusal.IsZero() {
				r.refuse(refusal)
				return
			}
		}
		r.approve(func(name string) { approved(r, name) })
	}})
}

// NeedsTokenToConnect reports whether the peer has yet to connect, and may only after [Peer.SetToken].
func (p *Peer) NeedsTokenToConnect() bool { return p.hub.config.RequireTokenToConnect && p.Key() == 0 }

// register holds the peer's lock so that a Close comes wholly before or after.
// It calls registered, which may be nil, once the peer has its key.
func (p *Peer) register(assignedName string, registered func()) reason.Reason {
	if assignedName != "" {
		if refusal := peername.Check(assignedName); !refusal.IsZero() {
			return refusal
		}
		changed := p.currentPermit()
		changed.assignedName = assignedName
		p.setPermit(changed)
	}
	h := p.hub
	p.mu.Lock()
	defer p.mu.Unlock()
	if refusal := p.checkUnconnected(); !refusal.IsZero() {
		return refusal
	}
	if refusal := h.registry.add(p); !refusal.IsZero() {
		return refusal
	}
	if registered != nil {
		registered()
	}
	h.metrics.peers.WithLabelValues(p.protocol.String()).Inc()
	return reason.Reason{}
}

func (p *Peer) checkUnconnected() reason.Reason {
	switch {
	case p.closed.Load():
		return peerGone()
	case p.Key() != 0:
		return reason.ProtocolError.Because("you are connected already")
	}
	return reason.Reason{}
}

// SetToken presents a token in place of any earlier one, and answers
// [TokenAccepted]. It may precede Connect.
func (p *Peer) SetToken(token string) {
	p.enqueue(&request{kind: TokenRequest, run: func(r *request) {
		grant, rejection := p.hub.verify(token)
		changed := p.currentPermit().with(grant, rejection, p.Name())
		p.setPermit(changed)
		p.issueTicket()
		if changed.grant == nil {
			r.refuse(changed.rejection)
			return
		}
		r.answer(TokenAccepted{Name: changed.fixedName})
	}})
}

func (h *Hub) verify(token string) (*channel.Grant, reason.Reason) {
	if h.config.Tokens == nil {
		return nil, reason.TokenInvalid.Because("this server has no key to check tokens with")
	}
	grant, err := h.config.Tokens.Verify(token)
	if err != nil {
		return nil, reason.Of(err, reason.TokenInvalid)
	}
	return grant, reason.Reason{}
}
