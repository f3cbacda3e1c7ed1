package messenger

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// publish adds a message to the run, unless the client is not on the bus. Whether its sender
// gets it back is settled now: by the time it returns from the log, the sender's listens may be later ones.
func (s *session) publish(m relay.Message, isNotice bool) (published bool) {
	s.mu.Lock()
	route, refusal := relay.Route{Channel: s.bus, Echo: s.listens.match(m.Topic), OwnProtocol: isNotice}, s.refusal
	s.mu.Unlock()
	if !refusal.IsZero() {
		s.drop(refusal)
		return false
	}
	s.run.Add(route, m)
	return true
}

// RunDropped implements [relay.RunOwner].
func (s *session) RunDropped(_ relay.Route, bytes int, why reason.Reason) {
	s.peer.Charge(bytes)
	s.tell(why)
}
