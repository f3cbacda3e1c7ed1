package lacewing

import (
	"time"

	"golang.org/x/time/rate"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A batch takes the frames of one read. It is no part of the session, so that
// an idle one stays small and datagrams need no lock.
type batch struct {
	session *session
	run     relay.Run
}

func (s *session) newBatch() batch { return batch{session: s, run: s.peer.NewRun(s)} }

func (b *batch) end() { b.run.Flush() }

// take reports whether it consumed the frame. If not, the connection is paused or closed.
func (b *batch) take(frame codec.Frame, blast bool) bool {
	var in codec.Input
	if err := in.Decode(frame); err != nil {
		b.fail(err)
		return false
	}
	if in.IsMessage() && !isForRelay(&in) {
		return b.add(&in, blast)
	}
	b.run.Flush()
	return b.session.control(&in)
}

func (b *batch) add(in *codec.Input, blast bool) bool {
	s, route := b.session, routeOf(in, blast)
	if !b.run.Takes(route) && !s.mayRelay(blast) {
		return false
	}
	if in.Object && blast && !s.affordsObjectBlast(len(in.Data)) {
		s.server.dropped(reason.RateLimited, 1)
		return true
	}
	m, invalid := messageOf(in)
	if invalid.IsZero() && route.To == relay.ToPeer && route.Peer == s.peer.ID() {
		invalid = reason.UnknownPeer.Because("a client cannot send a message to itself")
	}
	if invalid.IsZero() {
		b.run.Add(route, m)
	} else {
		b.run.Flush() // so that the next message asks for Ready
		s.discard(route, len(in.Data), invalid)
	}
	return true
}

// fail closes the connection, after the good messages that came before the fault.
func (b *batch) fail(err error) {
	b.run.Flush()
	b.session.fail(err)
}

func (s *session) mayRelay(blast bool) bool {
	return blast && s.connected() || s.ready() && s.requireConnected()
}

// affordsObjectBlast holds the checking of blasted JSON to the byte rate. The hub
// meters only what passes the check, and a debt there would stall the connection,
// which datagrams must not be able to do.
func (s *session) affordsObjectBlast(bytes int) bool {
	perSecond := s.server.config.Hub.Limits().MaxByteRate
	if perSecond == 0 {
		return true
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.objectBlasts == nil {
		s.objectBlasts = rate.NewLimiter(rate.Limit(perSecond), perSecond)
	}
	return s.objectBlasts.AllowN(time.Now(), bytes)
}

// RunDropped implements [relay.RunOwner].
func (s *session) RunDropped(route relay.Route, bytes int, why reason.Reason) {
	if !route.Blast {
		s.peer.Charge(bytes)
	}
	// The other reasons are part of normal play: a peer has just gone, or a blast was one too many.
	if why.Code == reason.MessageTooLarge {
		s.tellRefused("send", route.Channel, why)
	}
}

// discard drops a message that the hub has not seen. Reading it was work, so it counts against the byte rate.
func (s *session) discard(route relay.Route, bytes int, why reason.Reason) {
	s.server.dropped(why.Code, 1)
	if !route.Blast {
		s.peer.Charge(bytes)
		s.tellRefused("send", route.Channel, why)
	}
}
