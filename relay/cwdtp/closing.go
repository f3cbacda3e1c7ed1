package cwdtp

import (
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// The WebSocket close codes to which CWDTP gives a meaning. The transport picks any other.
const (
	closeBadHandshake = 1002
	closeBadKey       = 4000
	closeNoHello      = 4002
	closeNoAck        = 4003
	closeNoPong       = 4004
)

// closeTimeout bounds the wait for the client's half of the close handshake. It fits within the end of a drain.
const closeTimeout = 3 * time.Second

func (s *session) Disconnect(why reason.Reason) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.startCloseLocked(why)
}

// startCloseLocked starts the close handshake. If the hello has not been answered
// yet, clients send no acknowledgement, so it closes at once.
func (s *session) startCloseLocked(why reason.Reason) {
	if !s.closing.IsZero() {
		return
	}
	s.closing, s.closingSince = why, time.Now()
	s.writeLocked(s.closeFrame(why))
	if s.sentHello {
		s.conn.Resume() // so that the handler closes the peer
	} else {
		s.conn.Close(why)
	}
}

func (s *session) abort(why reason.Reason, code uint16) {
	s.conn.SetCloseCode(code)
	s.Disconnect(why)
}

// closeFrame marks every reason except a drain as an error, which clients then raise.
func (s *session) closeFrame(why reason.Reason) []byte {
	meta := codec.Meta{Error: new(why.Code != reason.Draining), Reason: new(string(why.Code) + ": " + channel.UTF8(why.Error()))}
	return s.format.frame(nil, codec.Message{Event: codec.Close, Meta: meta})
}

// closeReason returns why and since when the connection is closing, or the zero Reason.
func (s *session) closeReason() (reason.Reason, time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closing, s.closingSince
}

// closePeerIfClosing closes the peer without waiting for the client. In a drain the
// peer stays, so that events sent before the client saw the close are still relayed.
func (s *session) closePeerIfClosing() (peerClosed bool) {
	if why, _ := s.closeReason(); !why.IsZero() && !s.peerClosed && (why.Code != reason.Draining || len(s.steps) > 0) {
		s.closePeer(why)
	}
	return s.peerClosed
}

func (s *session) closePeer(why reason.Reason) {
	s.peerClosed = true
	s.peer.Close(why)
}

// acknowledgeClose leaves it to the client to close the WebSocket, unless both sides began at once.
func (s *session) acknowledgeClose() {
	s.mu.Lock()
	s.writeLocked(s.format.frame(nil, codec.Message{Event: codec.CloseAck}))
	if s.closing.IsZero() {
		s.closing, s.closingSince = reason.ClientClosed.Because("the client sent %s", codec.Close), time.Now()
	} else {
		s.conn.Close(s.closing)
	}
	why := s.closing
	s.mu.Unlock()
	s.closePeer(why)
}

func (s *session) receiveCloseAck() {
	if why, _ := s.closeReason(); !why.IsZero() {
		s.closePeer(why)
		s.conn.Close(why)
	}
}

func (s *session) tickClosing(why reason.Reason, waited time.Duration) {
	if waited < closeTimeout {
		return
	}
	if why.Code != reason.ClientClosed {
		s.conn.SetCloseCode(closeNoAck)
	}
	s.conn.Close(why)
}

func (s *session) Closed(why reason.Reason) {
	s.mu.Lock()
	switch {
	case !s.closing.IsZero():
		why = s.closing
		if len(s.deferred) > 0 { // the close frame is among them
			s.conn.Farewell(s.closeFrame(why))
		}
	case why.Code == reason.HandshakeTimeout:
		s.conn.SetCloseCode(closeNoHello)
	case why.Code == reason.IdleTimeout:
		s.conn.SetCloseCode(closeNoPong)
	case why.Code != reason.ClientClosed && why.Code != reason.NetworkError && s.sentHello:
		s.conn.Farewell(s.closeFrame(why))
	}
	s.closing = why
	s.deferred = nil
	s.mu.Unlock()
	s.closePeer(why)
}
