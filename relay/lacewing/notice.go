package lacewing

import (
	"bytes"
	"encoding/json"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// relaySubchannel is reserved for the relay. Clients send tokens on it and receive notices.
const relaySubchannel = 255

func isForRelay(in *codec.Input) bool {
	return in.Op == codec.ToServer && in.Subchannel == relaySubchannel
}

func asksForAddress(in *codec.Input) bool {
	if in.Object {
		return string(in.Data) == "null"
	}
	return relay.Kind(in.Variant) == relay.Binary && len(in.Data) == 0
}

// handleRelayRequest takes a token, a JSON request, or a request for the address notice.
func (s *session) handleRelayRequest(in *codec.Input) {
	s.noteBobbinClient()
	var token string
	switch kind := relay.Kind(in.Variant); {
	case asksForAddress(in):
		s.sendNotice(notice.Lacewing{Notice: "address", Address: s.conn.RemoteAddr().String(), Node: s.server.config.Cluster.Name()})
	case in.Object && json.Unmarshal(in.Data, &token) == nil:
		s.peer.SetToken(token)
	case !in.Object && kind == relay.Text && bytes.HasPrefix(in.Data, []byte("{")): // no token begins so
		s.handleRequest(in.Data)
	case !in.Object && kind == relay.Text:
		s.peer.SetToken(string(in.Data))
	default:
		s.discard(routeOf(in, false), len(in.Data), reason.InvalidMessage.Because("subchannel %d is the relay's own, and takes a token as text", relaySubchannel))
	}
}

func (s *session) sendNotice(n notice.Lacewing) { s.write(appendNotice(nil, s.framing, n)) }

// sendOptionalNotice sends a notice only if the client has shown that it expects notices.
func (s *session) sendOptionalNotice(n notice.Lacewing) {
	if s.knowsBobbin.Load() {
		s.sendNotice(n)
	}
}

func (s *session) sendRefusal(request string, id relay.ChannelID, why reason.Reason) {
	s.sendOptionalNotice(notice.Lacewing{Notice: "refused", Request: request, Channel: id}.Because(why))
}

func appendNotice(dst []byte, framing codec.Framing, n notice.Lacewing) []byte {
	return appendNoticeText(dst, framing, jsontext.Of(n))
}

func appendNoticeText(dst []byte, framing codec.Framing, text []byte) []byte {
	return framing.Message(dst, &codec.Message{
		Origin: codec.FromServer, Object: framing == codec.JSON, Subchannel: relaySubchannel, Payload: text,
	})
}
