package lacewing

import (
	"encoding/json"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// handleRequest takes a JSON request from the relay's subchannel. One with an id is answered under that id.
func (s *session) handleRequest(text []byte) {
	envelope, refusal := notice.ReadEnvelope(text)
	if refusal.IsZero() && s.connected() && (envelope.ID != nil || notice.IsChannelRequest(envelope.Request)) {
		notice.Call{Peer: s.peer, Envelope: envelope, Text: text, FindChannel: channelByID}.Run()
		return
	}
	s.peer.Charge(len(text))
	switch {
	case len(text) > notice.MaxRequestBytes:
		s.refuseRequest("", notice.TooLarge(text))
	case !refusal.IsZero():
		s.refuseRequest("", refusal)
	case notice.IsChannelRequest(envelope.Request):
		s.refuseRequest("", reason.ProtocolError.Because("the first request must be Connect"))
	default:
		s.handleSessionRequest(text)
	}
}

func channelByID(field json.RawMessage) relay.ChannelID {
	var id relay.ChannelID
	if json.Unmarshal(field, &id) != nil {
		return 0
	}
	return id
}

// refuseRequest closes a connection that has no session yet, since its client waits for the answer to a Connect.
func (s *session) refuseRequest(request string, why reason.Reason) {
	if !s.connected() {
		s.conn.Close(why)
		return
	}
	s.sendRefusal(request, 0, why)
}

// sendHello tells a client that has announced itself that the relay takes channel requests.
func (s *session) sendHello() {
	if s.peer.HearsState() {
		s.sendNotice(notice.Lacewing{Notice: "hello", Time: time.Now().UnixMilli()})
	}
}

func (s *session) sendUpdate(buf *eventBuffer, update notice.Update) {
	const half = len(eventBuffer{}) / 2
	s.write(appendNoticeText(buf[half:half], s.framing, update.AppendByID(buf[:0:half])))
}
