package longpoll

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A request of callService is an action, a session's id, and the frames of a
// send. Its answer is a reason's code, a space, and the reason's text or the messages.
const callService = "lacewing.poll"

type action byte

const (
	pollAction action = iota + 1
	sendAction
	// abortAction says that the client broke off a poll. A cancelled call cannot
	// say so, because a call is also cancelled when its entry node dies.
	abortAction
	// releaseAction has the session's waiting requests answered now.
	releaseAction
)

func unknownSession() reason.Reason {
	return reason.UnknownSession.Because("the session is unknown or has ended; begin again with /init")
}

// call executes an action on the session's node, which may be this one.
func (s *Service) call(ctx context.Context, do action, id sessionID, frames []byte) ([]byte, reason.Reason) {
	if !s.config.Cluster.Reaches(id.node()) {
		return nil, unknownSession()
	}
	ctx, cancel := context.WithTimeout(ctx, s.hold+maxHold)
	defer cancel()
	answer, err := s.config.Cluster.Call(ctx, id.node(), callService, slices.Concat([]byte{byte(do)}, id[:], frames))
	if err != nil {
		return nil, reason.NodeLost.Because("the session's node did not answer: %v", err)
	}
	if len(answer) > 0 && answer[0] == ' ' {
		return answer[1:], reason.Reason{}
	}
	code, text, _ := strings.Cut(string(answer), " ")
	return nil, reason.Reason{Code: reason.Code(code), Text: text}
}

func (s *Service) answer(ctx context.Context, from cluster.NodeID, request []byte) ([]byte, error) {
	const headerBytes = 1 + len(sessionID{})
	if len(request) < headerBytes {
		return nil, errors.New("a long-poll call is too short")
	}
	messages, refusal := s.execute(ctx, from, action(request[0]), sessionID(request[1:]), request[headerBytes:])
	return slices.Concat([]byte(refusal.Code), []byte{' '}, []byte(refusal.Text), messages), nil
}

func (s *Service) execute(ctx context.Context, from cluster.NodeID, do action, id sessionID, frames []byte) ([]byte, reason.Reason) {
	c := s.find(id)
	if c == nil {
		return nil, unknownSession()
	}
	endRequest := c.beginRequest()
	defer endRequest()
	switch do {
	case pollAction:
		messages, last := c.poll(ctx)
		if last {
			s.forgetAfterAnswer(c, from)
		}
		if last && len(messages) == 0 {
			return nil, unknownSession()
		}
		return messages, reason.Reason{}
	case sendAction:
		return nil, c.send(ctx, frames)
	case releaseAction:
		c.release()
		return nil, reason.Reason{}
	case abortAction:
		c.Close(reason.ClientClosed.Because("the client severed its poll"))
		return nil, reason.Reason{}
	}
	return nil, reason.Unsupported.Because("the session's node has no action %d", do)
}

// forgetAfterAnswer forgets a session whose last messages are being answered. A
// drain waits for that, so an answer to another node first gets time to cross the link.
func (s *Service) forgetAfterAnswer(c *Conn, entry cluster.NodeID) {
	const transitTime = 500 * time.Millisecond
	if entry == s.config.Cluster.ID() {
		s.forget(c)
		return
	}
	time.AfterFunc(transitTime, func() { s.forget(c) })
}
