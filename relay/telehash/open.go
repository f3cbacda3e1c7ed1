package telehash

import (
	"bytes"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

const maxQueuedOpens = 256

type inboundOpen struct {
	datagram []byte
	from     path
}

func (s *Switch) receiveOpen(datagram []byte, from path) {
	if len(datagram) > packet.MaxDatagram {
		s.dropped(reason.MessageTooLarge, 1)
		return
	}
	if c := s.lines.openedBy(datagram); c != nil {
		c.answerOpen(len(datagram), from)
		return
	}
	if !s.openLimit.allow(from.remote.Addr(), time.Now()) {
		s.dropped(reason.RateLimited, 1)
		return
	}
	select {
	case s.opens <- inboundOpen{bytes.Clone(datagram), from}:
	default:
		s.dropped(reason.Backlog, 1)
	}
}

func (s *Switch) serveOpens() {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-s.ctx.Done():
			return
		case inbound := <-s.opens:
			s.handleOpen(inbound)
		case now := <-ticker.C:
			if timeout := s.config.HandshakeTimeout; timeout > 0 {
				for _, c := range s.lines.expirePending(now.Add(-timeout)) {
					s.refused(c.origin.from.remote, reason.HandshakeTimeout.Because("no line packet followed the open within %v", timeout))
				}
			}
		}
	}
}

func (s *Switch) handleOpen(inbound inboundOpen) {
	open, err := s.readOpen(inbound.datagram)
	if err != nil {
		s.refused(inbound.from.remote, reason.Of(err, reason.ProtocolError))
		return
	}
	key := keyOf(open)
	switch c, outcome := s.lines.claim(key); outcome {
	case claimExists:
		c.answerOpen(len(inbound.datagram), inbound.from)
	case claimsFull:
		s.dropped(reason.Backlog, 1)
	case claimRunning: // the first copy will be answered
	case claimBegun:
		s.spawn(func() {
			defer s.lines.unclaim(key)
			s.placeLine(open, inbound)
		})
	}
}

func (s *Switch) readOpen(datagram []byte) (*line.Open, error) {
	s.cryptoMu.Lock()
	defer s.cryptoMu.Unlock()
	return s.keys.ReadOpen(datagram)
}

// placeLine makes a line here, unless another node has it. Opens name no node,
// and a second line would make the client reset its channels.
func (s *Switch) placeLine(open *line.Open, inbound inboundOpen) {
	switch found := s.askOthers(open); {
	case found.holder != 0:
		s.forward(found.holder, inbound.datagram, inbound.from)
	case found.outdated:
		s.dropped(reason.LineReplaced, 1)
	case s.draining.Load(): // the client repeats its open, and reaches another node
		s.dropped(reason.Draining, 1)
	default:
		c, err := s.newConn(open, inbound, 0)
		if err != nil {
			s.refused(inbound.from.remote, reason.Of(err, reason.ProtocolError))
			return
		}
		c.olderLines = found.olderLines
		if s.addPending(c) {
			c.answerOpen(len(inbound.datagram), inbound.from)
		}
	}
}

func (s *Switch) addPending(c *conn) bool {
	added, evicted := s.lines.addPending(c)
	if evicted != nil {
		s.refused(evicted.origin.from.remote, reason.ServerFull.Because("%d newer handshakes are waiting", maxPendingLines))
	}
	return added
}

func (s *Switch) makeOffer(open *line.Open, at int64) (*line.Offer, *line.Cipher, error) {
	s.cryptoMu.Lock()
	defer s.cryptoMu.Unlock()
	offer, err := s.keys.Offer(open.Peer, newLineID(s.cluster.ID()), at)
	if err != nil {
		return nil, nil, err
	}
	cipher, err := offer.Accept(open)
	return offer, cipher, err
}

// answerOpen does not move the line, as anyone can replay an open.
func (c *conn) answerOpen(openBytes int, from path) {
	c.mu.Lock()
	allowed := c.answers.allow(from.remote, openBytes, len(c.offer.Datagram), time.Now())
	c.mu.Unlock()
	if allowed {
		c.sw.send(c.offer.Datagram, from)
	}
}
