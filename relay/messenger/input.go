package messenger

import (
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// bulkBytes is the length from which a frame can hold up the heartbeats behind it.
	bulkBytes = 64 << 10
	// Each request for the list of clients sends it to every listener. Dashboards ask every 4 s.
	listsPerSecond, listBurst = 5, 20
)

func (s *session) Feed(data []byte) (consumed int) {
	for s.run.HasRoom() || s.ready() {
		used := s.consume(data[consumed:])
		if used == 0 {
			break
		}
		consumed += used
	}
	s.run.Flush()
	return consumed
}

// consume acts on the name or frame that data starts with, and returns its length, or 0 if it cannot.
func (s *session) consume(data []byte) (used int) {
	if !s.named {
		return s.consumeName(data)
	}
	f, length, fault := frame.Cut(data, s.server.hub.Limits().MaxMessageBytes)
	if !fault.IsZero() {
		s.run.Flush()
		s.close(fault)
		return 0
	}
	if length >= bulkBytes && len(data) > s.heldBytes {
		s.heartbeats.extend(time.Now())
	}
	if length > len(data) {
		s.heldBytes = len(data)
		return 0
	}
	s.heldBytes = 0
	s.meter.Add(len(f.Data))
	s.handle(string(f.Type), f.Data)
	s.meter.Charge()
	return length
}

func (s *session) consumeName(data []byte) (used int) {
	name, used := frame.CutString(data)
	switch {
	case len(name) > maxNameBytes:
		s.close(reason.InvalidName.Because("the name has %d bytes; the limit is %d", len(name), maxNameBytes))
	case used > 0:
		s.name, s.named = string(name), true
		s.server.log.event(frame.Connected, s.name, "")
		s.peer.Connect()
	}
	return used
}

func (s *session) handle(messageType string, data []byte) {
	switch messageType {
	case frame.Heartbeat:
		s.run.Flush()
		s.heartbeat()
	case frame.Disconnect:
		s.run.Flush()
		s.close(reason.ClientClosed.Because("the client sent %s", frame.Disconnect))
	case frame.Listen, frame.Unlisten:
		s.run.Flush()
		s.changeListens(messageType, data)
	case frame.Token:
		s.run.Flush()
		s.peer.SetToken(tokenIn(data))
	case frame.GetClients:
		s.askForClients()
	case frame.Error:
		s.drop(reason.Unsupported.Because("only the server may send %s", frame.Error))
	default:
		if s.publish(relay.Message{Kind: relay.Binary, HasTopic: true, Topic: messageType, Payload: data}, false) {
			s.server.log.message(messageType, data)
		}
	}
}

// tokenIn reads a string, or else bare bytes. No token starts with its own length.
func tokenIn(data []byte) string {
	if token, used := frame.CutString(data); used == len(data) {
		return string(token)
	}
	return string(data)
}

func (s *session) changeListens(request string, data []byte) {
	text, _ := frame.CutString(data)
	switch pattern := string(text); {
	case pattern == "":
		s.close(reason.ProtocolError.Because("%s needs a pattern, as a string that is not empty", request))
	case request == frame.Listen:
		s.listen(pattern)
	default:
		s.announce(frame.Unlistened, markUnlisten, pattern)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.conn.Charge(-s.listens.remove(pattern))
	}
}

func (s *session) listen(pattern string) {
	s.mu.Lock()
	refusal := s.listens.checkLimits(pattern)
	s.mu.Unlock()
	if !refusal.IsZero() {
		s.refuse(refusal)
		return
	}
	s.announce(frame.Listened, markListen, pattern)

	s.mu.Lock()
	defer s.mu.Unlock()
	heardErrors := s.listens.match(frame.Error)
	s.conn.Charge(s.listens.add(pattern))
	if !heardErrors && !s.refusal.IsZero() { // the refusal came before any listen could
		s.sendErrorLocked(s.refusal)
	}
}

// announce must be called before the change, because the original server sends its event first.
func (s *session) announce(kind frame.EventKind, mark byte, pattern string) {
	if s.isOnBus() {
		s.server.log.event(kind, s.name, pattern)
		s.publish(notice(frame.Event, mark, pattern), true)
	}
}

func (s *session) askForClients() {
	if !s.listRequests.Allow() {
		s.refuse(reason.RateLimited.Because("a client may send %s %d times a second", frame.GetClients, listsPerSecond))
		return
	}
	if s.publish(notice(frame.Clients, markClients, ""), true) {
		s.server.log.message(frame.GetClients, nil)
	}
}

func (s *session) refuse(why reason.Reason) {
	s.server.ledger.Refused(channel.Messenger.String(), s.conn.RemoteAddr(), why)
	s.sendError(why)
}

func (s *session) drop(why reason.Reason) {
	s.server.ledger.Dropped(channel.Messenger.String(), why.Code, 1)
	s.sendError(why)
}
