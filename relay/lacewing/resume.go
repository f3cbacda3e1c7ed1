package lacewing

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// handleSessionRequest takes a request of resumption.
func (s *session) handleSessionRequest(text []byte) {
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
