package lacewing

import (
	"time"

	"golang.org/x/time/rate"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A batch handles the frames of one read. It is separate from the session so
// that idle sessions stay small and datagrams need no lock.
type batch struct {
	session *session
	run     relay.Run
}

func (s *session) newBatch() batch { return batch{session: s, run: s.peer.NewRun(s)} }

func (b *batch) end() { b.run.Flush() }

// handle reports whether it consumed the frame. If not, the connection is paused or closed.
func (b *batch) handle(frame codec.Frame, blast bool) bool {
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
	s := b.session
	if s.knowsBobbin.Load() { // a game on another client may well send to an id that it has yet to set
		in.CutRecipients()
	}
	route := routeOf(in, blast)
	if !b.run.Takes(route) && !s.mayRelay(blast) {
		return false
	}
	if in.Object && blast && !s.allowObjectBlast(len(in.Data)) {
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
		b.run.Flush() // ends the run, so the next message checks Peer.Ready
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

// allowObjectBlast limits the blasted JSON that is validated to the byte rate.
// It has its own limiter because charging the peer would pause the connection,
// and a forged datagram must not be able to do that.
func (s *session) allowObjectBlast(bytes int) bool {
	perSecond := s.server.config.Hub.Limits().MaxByteRate
	if perSecond == 0 {
		return true
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.objectBlastLimiter == nil {
		s.objectBlastLimiter = rate.NewLimiter(rate.Limit(perSecond), perSecond)
	}
	return s.objectBlastLimiter.AllowN(time.Now(), bytes)
}

// RunDropped implements [relay.RunOwner].
func (s *session) RunDropped(route relay.Route, bytes int, why reason.Reason) {
	s.chargeUnrelayed(route, bytes)
	// Other drops are normal in a game: the recipient has just left, or a blast was over the rate.
	if why.Code == reason.MessageTooLarge || why.Code == reason.Upgrading {
		s.sendRefusal("send", route.Channel, why)
	}
}

// discard drops a message that the hub has not seen.
func (s *session) discard(route relay.Route, bytes int, why reason.Reason) {
	s.server.dropped(why.Code, 1)
	s.chargeUnrelayed(route, bytes)
	if !route.Blast {
		s.sendRefusal("send", route.Channel, why)
	}
	if !route.Blast && route.To != relay.ToServer {
		s.peer.Skip(route.Channel)
	}
}

// chargeUnrelayed counts a dropped message against the byte rate, because reading
// it was work too. Blasts are exempt, as they must never pause the connection.
func (s *session) chargeUnrelayed(route relay.Route, bytes int) {
	if !route.Blast {
		s.peer.Charge(bytes)
	}
}
