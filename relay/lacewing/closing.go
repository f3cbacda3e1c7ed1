package lacewing

import (
	"time"

	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// flushTimeout bounds how long a disconnect waits for the Pongs that release
// held messages. It is checked once a tick, and fits within the end of a drain.
const flushTimeout = 3 * time.Second

// Disconnect implements [relay.Session].
func (s *session) Disconnect(why reason.Reason) {
	if p := s.pacer.Load(); p != nil {
		p.closeWhenFlushed(why)
		return
	}
	s.conn.Close(why)
}

// closePeerEarly ends the peer of a session whose pacer is still flushing, and
// reports whether it has. A kicked client must leave its channels at once. In a
// drain the peer stays, because the node stops as soon as it has no peers.
func (s *session) closePeerEarly(p *pacer) bool {
	why := p.closeReason()
	if why.IsZero() || why.Code == reason.Draining {
		return false
	}
	s.peer.Close(why)
	return true
}

// feedPongs consumes the input of a client whose peer has ended. Only its Pongs still count.
func (s *session) feedPongs(stream []byte) (consumed int) {
	for {
		frame, length, err := codec.NextFrame(stream[consumed:], s.server.maxBodyBytes)
		if err != nil {
			s.fail(err)
		}
		if length == 0 {
			return consumed
		}
		if frame.IsPong() {
			s.pong()
		}
		consumed += length
	}
}

// Closed tells the client why, unless it has gone, and ends the peer.
func (s *session) Closed(why reason.Reason) {
	if !meansGone(why) {
		s.conn.Farewell(s.closeMessage(why))
	}
	s.peer.Close(why)
}

// meansGone reports whether a connection that ends for this reason has nobody left to tell.
func meansGone(why reason.Reason) bool {
	return why.Code == reason.ClientClosed || why.Code == reason.NetworkError
}

func (s *session) closeMessage(why reason.Reason) []byte {
	switch {
	case !s.connected():
		return connectDenial(s.framing, why)
	case s.knowsBobbin.Load() || s.framing == codec.JSON:
		return appendNotice(nil, s.framing, notice.Lacewing{Notice: "disconnect"}.Because(why))
	}
	// Games written for other relays expect the reason as text on subchannel 0.
	return s.framing.Message(nil, &codec.Message{Origin: codec.FromServer, Payload: []byte(why.Error())})
}

// connectDenial has the code in its text, because no notice may come before or after it.
func connectDenial(framing codec.Framing, why reason.Reason) []byte {
	return framing.ConnectDenied(nil, why.Error()+" ["+string(why.Code)+"]")
}
