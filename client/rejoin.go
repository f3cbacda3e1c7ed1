package client

import (
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/retry"
)

// startRejoin joins the client's channels again on a new session, and then emits [Reconnected].
func (s *session) startRejoin(addr string) {
	s.workers.Go(func() {
		if s.rejoin() {
			s.update(func() Event {
				s.client.noteReconnected()
				return Reconnected{Addr: addr}
			})
		}
	})
}

// rejoin reports whether each channel was joined or given up before the session ended.
func (s *session) rejoin() bool {
	c := s.client
	deadline := time.Now().Add(retry.RejoinFor(c.options.ReconnectFor))
	finished := func() bool { return !slices.ContainsFunc(c.channels, (*Channel).awaitsRejoin) }
	for round := 0; ; round++ {
		for _, ch := range c.Channels() {
			s.rejoinChannel(ch, deadline)
		}
		if s.checkOpen(s.closing) != nil {
			return false
		}
		if locked(c, finished) {
			return true
		}
		if !sleep(s.ctx, retry.RejoinPause(round, rand.Float64())) {
			return false
		}
	}
}

// rejoinChannel tries once, and gives the channel up if another try is pointless or too late.
func (s *session) rejoinChannel(ch *Channel, deadline time.Time) {
	if !locked(s.client, ch.awaitsRejoin) || s.closing.Err() != nil {
		return
	}
	err := s.joinAgain(ch)
	if err == nil || s.checkOpen(s.ctx) != nil {
		return
	}
	why, refused := errors.AsType[Reason](err)
	if !refused { // TokenFunc has failed.
		why = Reason{Text: err.Error()}
	}
	if why.Code == "id_taken" && s.noteRejoinClash(err) {
		return
	}
	if retry.Join(why.Code) && time.Now().Before(deadline) {
		return
	}
	s.update(func() Event {
		if !ch.awaitsRejoin() {
			return nil
		}
		return ch.forget(why)
	})
}

// joinAgain gives up the options if the relay cannot take them, as in a rollback, so that the game goes on.
func (s *session) joinAgain(ch *Channel) error {
	fields := joinFields{Request: "join", Name: ch.Name(), joinOptions: ch.options}
	fields.Mine = ch.Mine()
	_, err := s.join(s.ctx, fields, ch)
	if code := codeOf(err); (code == "unsupported" || code == "upgrading") && !fields.isPlain() {
		fields.joinOptions = fields.plain()
		_, err = s.join(s.ctx, fields, ch)
	}
	return wrapf(err, "join %q", fields.Name)
}

// unseatedChannel returns the channel of this name that waits to be joined again, or nil. It needs mu.
func (c *Client) unseatedChannel(name string) *Channel {
	for _, ch := range c.channels {
		if ch.awaitsRejoin() && ch.name == name {
			return ch
		}
	}
	return nil
}
