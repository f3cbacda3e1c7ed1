package lacewing

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// maxRequestBytes fits the largest ticket and some hundreds of seats. It bounds what decoding allocates.
const maxRequestBytes = 128 << 10

// asksToResume reports whether an implementation message asks for a resumable session.
func asksToResume(implementation []byte) bool {
	return bytes.HasPrefix(implementation, []byte("Bobbin ")) && bytes.HasSuffix(implementation, []byte(" +resume"))
}

// handleRequest takes a JSON request from the relay's subchannel.
func (s *session) handleRequest(text []byte) {
	s.peer.Charge(len(text))
	if len(text) > maxRequestBytes {
		s.refuseRequest("", reason.InvalidRequest.Because("the request has %d bytes; the limit is %d", len(text), maxRequestBytes))
		return
	}
	var request notice.Request
	if err := json.Unmarshal(text, &request); err != nil {
		s.refuseRequest("", reason.InvalidRequest.Because("the request is not valid: %v", notice.Explain(err)))
		return
	}
	switch request.Request {
	case "ack":
		if refusal := s.peer.Acknowledge(request.Channel, request.Mark); !refusal.IsZero() {
			s.sendRefusal(request.Request, request.Channel, refusal)
		}
	case "resume":
		s.resumeSession(&request)
	case "goodbye":
		s.peer.Goodbye()
		s.conn.Close(reason.ClientClosed.Because("the client said goodbye"))
	default:
		s.refuseRequest("", reason.InvalidRequest.Because("there is no request %.40q", request.Request))
	}
}

// refuseRequest closes a connection that has no session yet, since its client waits for the answer to a Connect.
func (s *session) refuseRequest(request string, why reason.Reason) {
	if !s.connected() {
		s.conn.Close(why)
		return
	}
	s.sendRefusal(request, 0, why)
}

func (s *session) resumeSession(request *notice.Request) {
	if s.connected() || !s.wantsResume.Load() {
		s.refuseRequest(request.Request, reason.InvalidRequest.Because(`resume takes the place of Connect, after an implementation that ends in " +resume"`))
		return
	}
	asked := relay.ResumeRequest{Ticket: request.Ticket, Attempt: request.Attempt}
	for _, seat := range request.Seats {
		asked.Seats = append(asked.Seats, relay.SeatPosition(seat))
	}
	s.peer.ResumeSession(asked)
}

// notifyResumable handles the events of resumption, all of which are notices.
func (s *session) notifyResumable(event relay.Event) {
	n := notice.ResumptionOf(event)
	switch event.(type) {
	case relay.TicketIssued:
		if s.framing == codec.Stream {
			n.UDP = hex.EncodeToString(s.datagramPrefix())
		}
	case relay.ResumptionOff:
		s.mu.Lock()
		s.datagramSecret = nil
		s.connectedAt = s.server.now() // so that a plain hello is accepted again
		s.mu.Unlock()
	}
	if n.Notice != "" {
		s.sendNotice(n)
	}
}

func (s *session) datagramPrefix() []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.datagramSecret == nil {
		s.datagramSecret = new(codec.Secret)
		rand.Read(s.datagramSecret[:])
	}
	return codec.Prefix{Node: uint32(s.server.config.Cluster.ID()), Secret: *s.datagramSecret}.Append(nil)
}
