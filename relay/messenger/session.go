package messenger

import (
	"cmp"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/meter"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// closeGrace is how long a close waits for the client's next heartbeat.
const closeGrace = 1500 * time.Millisecond

// A session is one client: a [transport.Handler] towards its socket, and a [relay.Session] towards the hub.
type session struct {
	server *Server
	conn   transport.Conn
	peer   *relay.Peer

	// Only the handler's methods touch these.
	name                  string
	named, paused, closed bool
	heartbeats            heartbeatTimer
	meter                 meter.Meter
	run                   relay.Run
	heldBytes             int // of a frame that is not all there
	listRequests          *rate.Limiter

	mu      sync.Mutex
	listens listens
	bus     relay.ChannelID // zero until the client is on it
	// next is the request that follows from the hub's last answer.
	next func()
	// refusal is why the client is not on the bus.
	refusal      reason.Reason
	closing      reason.Reason
	closingSince time.Time
}

// ready makes the requests that are due, and reports whether input may go on. If not, it pauses.
func (s *session) ready() bool {
	if s.paused {
		s.heartbeats.extend(time.Now())
	}
	for !s.closed {
		s.paused = !s.peer.Ready()
		if s.paused {
			s.conn.Pause()
			return false
		}
		s.mu.Lock()
		next := s.next
		s.next = nil
		s.mu.Unlock()
		if next == nil {
			return true
		}
		next()
	}
	return false
}

func (s *session) setName() { s.peer.SetName(nameRequest(s.name)) }
func (s *session) join()    { s.peer.Join(relay.JoinRequest{Name: s.server.channel}) }

func (s *session) isOnBus() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.bus != 0
}

func (s *session) Resume() { s.conn.Resume() }

func (s *session) Disconnect(why reason.Reason) {
	if why.Code != reason.Draining {
		s.conn.Close(why)
		return
	}
	// Stop accepting first. The Python client reconnects at once, and if it is reset
	// in its first second, it never sends a heartbeat again.
	s.server.stopAccepting()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closeAfterHeartbeatLocked(why)
}

// closeAfterHeartbeatLocked has the connection end right after the client's next heartbeat.
// The Python client recovers from a reset only if it reads before it writes.
func (s *session) closeAfterHeartbeatLocked(why reason.Reason) {
	if s.closing.IsZero() {
		s.closing, s.closingSince = why, time.Now()
	}
}

func (s *session) closeReason() (reason.Reason, time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closing, s.closingSince
}

func (s *session) heartbeat() {
	if why, _ := s.closeReason(); !why.IsZero() {
		s.close(why)
		return
	}
	s.heartbeats.received(time.Now())
	s.replyToHeartbeat()
}

func (s *session) replyToHeartbeat() { s.conn.WriteUrgent(frame.Append(nil, frame.Heartbeat, nil)) }

func (s *session) Tick(now time.Time) {
	if s.paused {
		s.heartbeats.extend(now)
	}
	reply, timedOut := s.heartbeats.tick(now)
	switch why, since := s.closeReason(); {
	case !why.IsZero() && now.Sub(since) >= closeGrace:
		s.close(why)
	case timedOut && !s.named:
		s.close(reason.HandshakeTimeout.Because("no name within %v", heartbeatTimeout))
	case timedOut:
		s.close(reason.IdleTimeout.Because("no heartbeat for %v", heartbeatTimeout))
	case reply && s.named:
		s.replyToHeartbeat()
	}
}

func (s *session) close(why reason.Reason) {
	s.closed = true
	s.conn.Close(why)
}

func (s *session) Closed(why reason.Reason) {
	s.mu.Lock()
	switch {
	case why.Code == reason.HandshakeTimeout:
		why = cmp.Or(s.refusal, why) // it was waiting for a token
	case why.Code == reason.ClientClosed && s.named && !s.closed:
		why = reason.NetworkError.Because("the connection ended without %s", frame.Disconnect)
	}
	if why.Code != reason.ClientClosed && s.listens.match(frame.Error) {
		s.conn.Farewell(errorFrame(why))
	}
	s.mu.Unlock()
	if s.named {
		s.server.log.event(leaveEvent(why), s.name, "")
	}
	s.peer.Close(why)
}
