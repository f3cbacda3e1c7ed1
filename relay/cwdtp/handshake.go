package cwdtp

import (
	"cmp"
	"crypto/rand"
	"strconv"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// receiveHello starts to seat the client as its URL asks. The answer waits until
// that is done, so an application that is told it has connected is in its channel.
func (s *session) receiveHello(frame transport.Message) {
	o := s.urlOptions
	s.mu.Lock()
	s.format = format{text: frame.Text || o.textFrames, envelope: o.envelope, maxBytes: s.config.maxEventBytes()}
	s.quiet = o.wantsQuiet(frame.Text)
	s.mu.Unlock()

	switch hello, err := codec.Decode(frame.Payload, frame.Text); {
	case err != nil:
		s.abort(reason.ProtocolError.Because("%v", err), closeBadHandshake)
	case hello.Event == codec.Close:
		s.acknowledgeClose()
	case hello.Event != codec.ClientHello:
		s.abort(reason.ProtocolError.Because("the first event must be %s", codec.ClientHello), closeBadHandshake)
	case hello.Meta.RequestKey == "":
		s.abort(reason.ProtocolError.Because(`the hello has no "req_key"`), closeBadKey)
	case !o.invalid.IsZero():
		s.abort(o.invalid, closeBadHandshake)
	default:
		s.startSeating(codec.ResponseKey(hello.Meta.RequestKey, o.hashesUTF16(frame.Text, s.config.KeyHash)))
	}
}

func (s *session) startSeating(responseKey string) {
	const connectionIDLength = 24
	s.gotHello = true
	s.steps = []func(){s.peer.Connect, s.nameFromURL, s.joinFromURL, s.finishSeating}
	if token := s.urlOptions.token; token != "" {
		// First, so that a bad token never makes a peer.
		s.steps = append([]func(){func() { s.peer.SetToken(token) }}, s.steps...)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hello, s.seating = codec.Meta{ResponseKey: responseKey, ConnectionID: rand.Text()[:connectionIDLength]}, true
}

func (s *session) nameFromURL() {
	s.mu.Lock()
	name := cmp.Or(s.urlOptions.name, s.tokenName)
	s.mu.Unlock()
	switch {
	case name != "":
		s.peer.SetName(relay.NameRequest{Name: name})
	case s.urlOptions.channel != "":
		s.peer.SetName(relay.NameRequest{Name: "guest-" + strconv.Itoa(int(s.peer.ID())), AnyName: true})
	}
}

func (s *session) joinFromURL() {
	if s.urlOptions.channel != "" {
		s.peer.Join(relay.JoinRequest{Name: s.urlOptions.channel})
	}
}

func (s *session) finishSeating() {
	s.urlOptions = urlOptions{}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seating = false
	s.sendHelloLocked()
}

// sendHelloLocked answers the hello, once. It precedes all other output, since a
// channel or a backend can have something for the client before it is fully seated.
func (s *session) sendHelloLocked() (mayWrite bool) {
	if !s.sentHello && s.closing.IsZero() {
		s.sentHello, s.pinged = true, time.Now()
		s.conn.Established()
		s.conn.Write(s.format.frame(nil, codec.Message{Event: codec.ServerHello, Meta: s.hello}))
	}
	return s.closing.IsZero()
}
