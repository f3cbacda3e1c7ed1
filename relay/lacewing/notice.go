package lacewing

import (
	"encoding/json"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// relaySubchannel of server messages carries tokens in and notices out.
const relaySubchannel = 255

// A notice says what the protocol cannot. Ids are never zero, so zero is absence.
type notice struct {
	Notice  string          `json:"notice"`
	Request string          `json:"request,omitempty"`
	Channel relay.ChannelID `json:"channel,omitempty"`
	Peer    uint16          `json:"peer,omitempty"`
	Code    reason.Code     `json:"code,omitempty"`
	Text    string          `json:"text,omitempty"`
	Address string          `json:"address,omitempty"`
	Node    string          `json:"node,omitempty"`
}

func explained(kind string, why reason.Reason) notice {
	return notice{Notice: kind, Code: why.Code, Text: why.Text}
}

func isForRelay(in *codec.Input) bool {
	return in.Op == codec.ToServer && in.Subchannel == relaySubchannel
}

// askRelay takes a token, or a question about where the client is.
func (s *session) askRelay(in *codec.Input) {
	s.knowsBobbin.Store(true)
	var token string
	switch kind := relay.Kind(in.Variant); {
	case in.Object && string(in.Data) == "null", !in.Object && kind == relay.Binary && len(in.Data) == 0:
		s.tell(notice{Notice: "address", Address: s.conn.RemoteAddr().String(), Node: s.server.config.Cluster.Name()})
	case in.Object && json.Unmarshal(in.Data, &token) == nil:
		s.peer.SetToken(token)
	case !in.Object && kind == relay.Text:
		s.peer.SetToken(string(in.Data))
	default:
		s.discard(routeOf(in, false), len(in.Data), reason.InvalidMessage.Because("subchannel %d is the relay's own, and takes a token as text", relaySubchannel))
	}
}

func (s *session) tell(n notice) { s.write(n.append(nil, s.framing)) }

// explain is tell for the clients that have shown that they know of notices.
func (s *session) explain(n notice) {
	if s.knowsBobbin.Load() {
		s.tell(n)
	}
}

func (s *session) tellRefused(request string, id relay.ChannelID, why reason.Reason) {
	n := explained("refused", why)
	n.Request, n.Channel = request, id
	s.explain(n)
}

func (n notice) append(dst []byte, framing codec.Framing) []byte {
	return framing.Message(dst, &codec.Message{
		Origin: codec.FromServer, Object: framing == codec.JSON, Subchannel: relaySubchannel, Payload: jsontext.Of(n),
	})
}
