package cwdtp

import (
	"strings"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

const (
	// maxMalformed is how many malformed messages end a connection.
	maxMalformed = 100
	// freeBytes of each frame are not charged. They cover a pong, or the JSON around an event.
	freeBytes = 256
)

func (s *session) Receive(frames []transport.Message) (consumed int) {
	for (s.run.HasRoom() || s.ready()) && consumed < len(frames) {
		if frame := frames[consumed]; s.gotHello {
			s.receiveMetered(frame)
		} else if !s.peerClosed {
			s.receiveHello(frame)
		}
		consumed++
	}
	s.run.Flush()
	return consumed
}

// receiveMetered charges for the part of a frame that is not relayed. Parsing is
// the main cost, and a pong or a refused event can be as long as any message.
func (s *session) receiveMetered(frame transport.Message) {
	size := len(frame.Payload)
	if !frame.Text {
		size /= 2 // UTF-16
	}
	s.meter.Add(size - freeBytes)
	s.receive(frame)
	s.meter.Charge()
}

func (s *session) receive(frame transport.Message) {
	m, err := codec.Decode(frame.Payload, frame.Text)
	switch {
	case s.peerClosed && m.Event != codec.Close && m.Event != codec.CloseAck:
	case err != nil:
		s.dropMalformed("", reason.ProtocolError.Because("%v", err))
	case strings.HasPrefix(m.Event, codec.ControlPrefix):
		s.run.Flush()
		s.control(m)
	case strings.HasPrefix(m.Event, relayPrefix):
		s.request(m)
	default:
		s.emit(m.Event, address{}, m.Event, m.Data)
	}
}

func (s *session) control(m codec.Message) {
	switch m.Event {
	case codec.Pong, codec.Ping, codec.ServerHelloAck:
		// The real servers also ignore pings and unrequested pongs.
	case codec.CloseAck:
		s.receiveCloseAck()
	case codec.Close:
		if m.Meta.Reason == nil {
			s.dropMalformed(m.Event, reason.ProtocolError.Because(`%s needs a "reason"`, codec.Close))
			return
		}
		s.acknowledgeClose()
	default:
		s.dropMalformed(m.Event, reason.ProtocolError.Because("%.64q is reserved, and means nothing here", m.Event))
	}
}

// dropMalformed discards a malformed message, as clients do, and says why.
func (s *session) dropMalformed(event string, why reason.Reason) {
	s.drop(event, why)
	s.malformed++
	if s.malformed == maxMalformed {
		s.Disconnect(reason.ProtocolError.Because("%d messages were malformed, the last because %v", maxMalformed, why))
	}
}

func (s *session) drop(event string, why reason.Reason) {
	s.run.Flush()
	s.config.Ledger.Dropped(channel.CWDTP.String(), why.Code, 1)
	s.sendError(event, why)
}

// An address says where an event goes. The zero address is the client's latest channel.
type address struct {
	channel string
	route   relay.Route // lacks its channel
}

// emit relays an event. Request is the event that the client sent to do so.
func (s *session) emit(request string, to address, event string, data []byte) {
	to.route.Channel = s.channelID(to.channel)
	switch limit := s.config.maxEventBytes(); {
	case isReserved(event):
		s.drop(request, reason.InvalidName.Because("the event name %.64q is reserved", event))
	case limit > 0 && len(event)+len(data) > limit:
		s.drop(request, reason.MessageTooLarge.Because("an event may have at most %d bytes of JSON", limit))
	default:
		s.addToRun(to.route, request, toMessage(event, data))
	}
}
