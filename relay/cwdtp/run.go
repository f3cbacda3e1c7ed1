package cwdtp

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// addToRun starts a new run for each kind of request, so that an error can name the event that failed.
func (s *session) addToRun(route relay.Route, request string, m relay.Message) {
	interrupts := request != s.runRequest && s.run.HasRoom()
	if interrupts {
		s.run.Flush()
	}
	s.runRequest = request
	s.run.Add(route, m)
	s.meter.Relayed(&m)
	if interrupts {
		s.run.Flush() // the hub has not been asked whether it is ready for more
	}
}

// RunDropped implements [relay.RunOwner].
func (s *session) RunDropped(_ relay.Route, bytes int, why reason.Reason) {
	s.meter.Dropped(bytes)
	s.sendError(s.runRequest, why)
}
