package telehash

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

// feed passes what a reliable seat has in order to the hub. What the hub is not
// ready for stays unacknowledged, which is all the back-pressure that telehash has.
func (c *conn) feed(s *seat) {
	for s.stage == seated && s.stream != nil && s.stream.Readable() && c.session.peer.Ready() {
		run, last := c.readRun(s, c.session.peer.Allowance(s.channel.ID))
		c.relay(s, run)
		if last != nil {
			c.endSeat(s, *last)
		}
	}
}

// readRun returns up to limit messages, and the frame that ends the channel if it met that.
func (c *conn) readRun(s *seat, limit int) (run []relay.Message, last *packet.Frame) {
	for len(run) < limit && s.stream.Readable() {
		f, _ := s.stream.Next()
		run = c.appendMessage(run, s, f)
		if endsChannel(f) {
			return run, &f
		}
	}
	return run, nil
}

func (c *conn) receiveUnreliable(s *seat, f packet.Frame) {
	switch {
	case f.Type != "": // a retry: the client has not heard the answer
		if s.stage == seated && c.mayRequest() {
			c.send(s, s.welcome)
		}
		return
	case s.stage == seated:
		c.relay(s, c.appendMessage(nil, s, f))
	case hasContent(f):
		c.sw.dropped(reason.UnknownChannel, 1)
	}
	if endsChannel(f) {
		c.endSeat(s, f)
	}
}

func (c *conn) appendMessage(run []relay.Message, s *seat, f packet.Frame) []relay.Message {
	m, ok, refusal := toMessage(f)
	if ok {
		return append(run, m)
	}
	if !refusal.IsZero() {
		c.sw.dropped(refusal.Code, 1)
		c.report(s, refusal)
	}
	return run
}

func (c *conn) relay(s *seat, run []relay.Message) {
	if len(run) == 0 {
		return
	}
	if why := c.session.peer.Send(relay.Route{Channel: s.channel.ID, Blast: s.stream == nil}, run...); !why.IsZero() {
		c.report(s, why)
	}
}

// report tells a sender why a message went nowhere, unless it has been told very often.
func (c *conn) report(s *seat, why reason.Reason) {
	if c.reports.Allow() {
		c.send(s, errorNotice(why))
	}
}
