package messenger

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// shareBytes is the length from which queueing a reference beats a copy.
const shareBytes = 4 << 10

func (s *session) Notify(event relay.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch e := event.(type) {
	case relay.Connected:
		s.next = s.setName
	case relay.Named, relay.TokenAccepted:
		if s.bus == 0 && s.closing.IsZero() {
			s.next = s.join
		}
		if s.peer.NeedsTokenToConnect() && s.closing.IsZero() { // its first connect was refused
			s.next = s.peer.Connect
		}
	case relay.Joined:
		if s.isBus(e.Channel) {
			s.bus, s.refusal = e.Channel.ID, reason.Reason{}
			s.conn.Established()
		}
	case relay.Left:
		if e.Channel.ID == s.bus && e.Reason.Code != reason.Merged { // a merge seats it again
			s.conn.Close(e.Reason)
		}
	case relay.Refused:
		s.refusedLocked(e)
	case relay.PeerJoined:
		s.eventLocked(e.Channel, frame.Connected, e.Member)
	case relay.PeerLeft:
		s.eventLocked(e.Channel, leaveEvent(e.Reason), e.Member)
	}
}

// isBus tells the bus from any other channel that a backend seats the client in.
func (s *session) isBus(c relay.Channel) bool {
	return channel.Fold(c.Name) == channel.Fold(s.server.channel)
}

func (s *session) refusedLocked(e relay.Refused) {
	s.sendErrorLocked(e.Reason)
	if s.bus != 0 {
		return
	}
	s.refusal = e.Reason
	switch e.Reason.Code {
	case reason.TokenMissing, reason.TokenInvalid, reason.TokenExpired, reason.TokenWrongChannel:
		// The client has until the handshake time-out to send a good one.
	default:
		s.closeAfterHeartbeatLocked(e.Reason)
	}
}

func (s *session) eventLocked(c relay.Channel, kind frame.EventKind, m *channel.Member) {
	if c.ID == s.bus && s.listens.match(frame.Event) {
		s.conn.Write(frame.AppendEvent(nil, kind, nameAsSent(m), ""))
	}
}

func (s *session) Deliver(d *relay.Delivery) {
	isEcho := d.From != nil && d.From.Key == s.peer.Key()
	s.mu.Lock()
	defer s.mu.Unlock()
	for i := range d.Messages {
		if isEcho || s.listens.match(d.Topic(&d.Messages[i])) {
			encoding := d.Encode(format{})
			s.write(encoding.At(i), encoding.Shared(), d.Blast)
		}
	}
}

func (s *session) write(encoded []byte, shared, blast bool) {
	switch {
	case len(encoded) == 0:
		s.server.ledger.Dropped(channel.Messenger.String(), reason.Unsupported, 1)
	case blast:
		s.conn.WriteLossy(encoded, 1)
	case shared && len(encoded) >= shareBytes:
		s.conn.Share(encoded)
	default:
		s.conn.Write(encoded)
	}
}

// sendError gives the client a reason, if it listens for them.
func (s *session) sendError(why reason.Reason) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sendErrorLocked(why)
}

func (s *session) sendErrorLocked(why reason.Reason) {
	if s.listens.match(frame.Error) {
		s.conn.Write(errorFrame(why))
	}
}

func errorFrame(why reason.Reason) []byte {
	return frame.Append(nil, frame.Error, frame.Strings(string(why.Code), channel.Truncate(why.Error(), frame.MaxStringBytes)))
}
