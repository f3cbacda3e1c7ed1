package messenger

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// publish adds a message to the run, unless the client is not on the bus. It decides now
// whether the sender gets an echo, because its listens may change before the message is delivered.
func (s *session) publish(m relay.Message, isNotice bool) (published bool) {
	s.mu.Lock()
	route, refusal := relay.Route{Channel: s.bus, Echo: s.listens.match(m.Topic), OwnProtocol: isNotice}, s.refusal
	s.mu.Unlock()
	if !refusal.IsZero() {
		s.drop(refusal)
		return false
	}
	s.meter.Relayed(&m)
	s.run.Add(route, m)
	return true
}

// RunDropped implements [relay.RunOwner].
func (s *session) RunDropped(_ relay.Route, bytes int, why reason.Reason) {
	s.meter.Dropped(bytes)
	s.sendError(why)
}
