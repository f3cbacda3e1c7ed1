package lacewing

import (
	"bytes"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// control handles every input except game messages. It reports whether it
// consumed the input; if not, the connection is paused or closed.
func (s *session) control(in *codec.Input) bool {
	switch in.Op {
	case codec.Pong:
		s.pong()
	case codec.Implementation:
		s.identify(in.Data)
	case codec.UDPHello: // means nothing on a connection
	case codec.Connect:
		return s.ready() && s.connect(in.Data)
	case codec.ToServer:
		// Clients ask for their address to see that the relay is alive, so that waits for no request.
		if !asksForAddress(in) && !s.ready() {
			return false
		}
		s.handleRelayRequest(in)
	default:
		if !s.ready() || !s.requireConnected() {
			return false
		}
		s.request(in)
	}
	return true
}

func (s *session) requireConnected() bool {
	if s.connected() {
		return true
	}
	s.fail(reason.ProtocolError.Because("the first request must be Connect"))
	return false
}

func (s *session) connect(version []byte) bool {
	switch {
	case s.connected():
	case string(version) != codec.Version:
		s.fail(codec.WrongVersion(version))
		return false
	case s.wantsResume.Load():
		s.peer.ConnectResumable()
	default:
		s.peer.Connect()
	}
	return true
}

func (s *session) request(in *codec.Input) {
	if !s.identified && s.framing == codec.Stream { // Bluewing identifies itself before its first request
		s.takesObjects.Store(true)
	}
	switch in.Op {
	case codec.SetName:
		s.peer.SetName(relay.NameRequest{Name: string(in.Data)})
	case codec.Join:
		s.peer.Join(relay.JoinRequest{Name: string(in.Data), Hidden: in.Hidden, AutoClose: in.AutoClose})
	case codec.Leave:
		s.peer.Leave(relay.ChannelID(in.Channel))
	case codec.List:
		s.peer.List()
	case codec.Kick:
		s.peer.Kick(relay.ChannelID(in.Channel), in.Peer)
	}
}

// noteFeatures reads what one of Bobbin's own clients announces after its name.
func (s *session) noteFeatures(implementation []byte) {
	if s.connected() {
		return
	}
	s.wantsResume.Store(bytes.HasSuffix(implementation, []byte(" +resume")) && s.framing != codec.JSON)
	for word := range bytes.FieldsSeq(implementation) {
		switch string(word) {
		case "+channels":
			s.peer.HearState()
		case "+gather":
			s.peer.AllowGathering()
		}
	}
}

// identify adapts the session to the client's implementation. Only the first one counts.
func (s *session) identify(implementation []byte) {
	if s.identified {
		return
	}
	s.identified = true
	switch {
	case bytes.HasPrefix(implementation, []byte("Bobbin ")):
		s.takesObjects.Store(true)
		s.noteBobbinClient()
		s.noteFeatures(implementation)
	case s.framing != codec.Stream:
	case bytes.HasPrefix(implementation, []byte("Bluewing ")):
		s.takesObjects.Store(false)
		s.startPacing(s.conn.(transport.Conn))
	default:
		s.takesObjects.Store(true)
	}
}
