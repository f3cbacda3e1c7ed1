package cwdtp

import (
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/internal/meter"
	"github.com/bobbin-relay/bobbin/relay/internal/seats"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// A session is one client: a [transport.MessageHandler] towards its socket, and a [relay.Session] towards the hub.
type session struct {
	config *Config
	conn   transport.WebSocketConn
	peer   *relay.Peer

	// Only the handler's methods touch these.
	urlOptions urlOptions
	steps      []func() // the requests that the URL asks for; each waits for the previous one's answer
	gotHello   bool
	peerClosed bool // the peer is closed; only the close handshake is left
	run        relay.Run
	runRequest string // the event that sent the run's messages
	meter      meter.Meter
	malformed  int

	// mu also keeps the hello first and the close last.
	mu                        sync.Mutex
	format                    format
	hello                     codec.Meta
	seating, sentHello, quiet bool
	tokenName                 string
	seats                     seats.List
	deferred                  []*deferredItem
	deferredBytes             int
	closing                   reason.Reason
	pinged, closingSince      time.Time
}

// ready runs the steps that are due, and reports whether input may be read. If not, it pauses.
func (s *session) ready() bool {
	for !s.closePeerIfClosing() {
		if !s.peer.Ready() {
			s.conn.Pause()
			return false
		}
		if len(s.steps) == 0 {
			break
		}
		// Check again: the previous step may have been refused since the loop's check.
		if step := s.steps[0]; !s.closePeerIfClosing() {
			s.steps = s.steps[1:]
			step()
		}
	}
	return true
}

func (s *session) Resume() { s.conn.Resume() }

func (s *session) Tick(now time.Time) {
	if why, since := s.closeReason(); !why.IsZero() {
		s.tickClosing(why, now.Sub(since))
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sentHello && now.Sub(s.pinged) >= pingInterval(s.config.IdleTimeout) && s.mayPing() {
		s.pinged = now
		s.conn.WriteUrgent(s.format.frame(nil, codec.Message{Event: codec.Ping}))
	}
}

// pingInterval is at most half of the 30 s that clients wait for a ping. The
// pongs keep the transport's idle time-out away.
func pingInterval(idleTimeout time.Duration) time.Duration {
	const longest = 15 * time.Second
	if idleTimeout == 0 {
		return longest
	}
	return min(longest, idleTimeout/3)
}

// channelID returns the named channel, or the latest for an empty name. It
// returns zero if the client is not in it, which makes the hub refuse.
func (s *session) channelID(name string) relay.ChannelID {
	c, _ := s.seats.Find(name)
	return c.ID
}
