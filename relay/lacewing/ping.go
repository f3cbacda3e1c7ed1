package lacewing

import (
	"math"

	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/window"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// pingIfSilent gives a quiet client something to answer before it is timed out.
func (s *session) pingIfSilent(socket transport.Conn) {
	silence := socket.Silence()
	if !s.connected() || silence-s.pingedAt < s.server.pingInterval {
		return
	}
	s.pingedAt = silence
	if p := s.pacer.Load(); p != nil {
		p.updateWindow((*window.Window).Ping)
		return
	}
	s.unansweredPings = min(s.unansweredPings, math.MaxUint8-1) + 1
	socket.WriteUrgent(s.framing.Ping(nil))
}

func (s *session) pong() {
	if p := s.pacer.Load(); p != nil {
		p.pong()
	} else if s.unansweredPings > 0 {
		s.unansweredPings--
	}
}
