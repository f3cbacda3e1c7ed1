package sockety

import (
	"strings"
	"sync"

	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// requestOf returns an action's name as docs/reference/protocols/channels.md has it.
func requestOf(command string) string { return strings.TrimPrefix(command, reservedPrefix) }

// call passes on a channel request. Unless it returns a refusal, sendUpdate answers.
func (s *session) call(request string, t messageRef, text []byte) reason.Reason {
	call, id, why := notice.CallByName(s.peer, &s.seats, request, text)
	if why.IsZero() && t.expectsReply {
		why = s.calls.add(id, t)
	}
	if !why.IsZero() {
		return why
	}
	s.takeInFlight()         // so that the Joined of this call does not answer an earlier message
	s.announcing.Store(true) // the notices of state name peers by id
	s.meter.Add(-len(text))  // the call charges for it
	call.Run()
	return reason.Reason{}
}

// sendUpdate puts a notice before its Fast Reply, so that the client has it when its request resolves.
func (s *session) sendUpdate(update notice.Update) {
	header := packet.Header{ID: packet.NewID(), Action: reservedPrefix + string(update.Kind)}
	packets := packet.AppendWhole(nil, header, update.AppendByName(nil))
	id, why := update.Outcome()
	if message, waits := s.calls.take(id); waits {
		packets = packet.AppendFastReply(packets, message, replyCode(why.Code))
	}
	s.Write(packets)
}

// A callTable has the message of each channel request that expects a reply, by the request's id.
// It is safe for concurrent use.
type callTable struct {
	mu       sync.Mutex
	messages map[uint64]packet.ID
}

func (c *callTable) add(id uint64, t messageRef) reason.Reason {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, taken := c.messages[id]; taken {
		return reason.InvalidRequest.Because("a request with the id %d is waiting for its answer", id)
	}
	if len(c.messages) >= maxRequests {
		return reason.TooManyRequests.Because("%d channel requests are waiting for answers already", maxRequests)
	}
	if c.messages == nil {
		c.messages = map[uint64]packet.ID{}
	}
	c.messages[id] = t.id
	return reason.Reason{}
}

func (c *callTable) take(id uint64) (message packet.ID, found bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	message, found = c.messages[id]
	delete(c.messages, id)
	if len(c.messages) == 0 {
		c.messages = nil // a map does not shrink
	}
	return message, found
}
