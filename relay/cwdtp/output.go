package cwdtp

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func (s *session) Notify(event relay.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.seating && s.answersURLLocked(event) {
		return
	}
	switch e := event.(type) {
	case relay.Joined:
		s.seats = s.seats.with(e.Channel)
	case relay.Left:
		if e.Reason.Code != reason.Merged {
			s.seats = s.seats.without(e.Channel.ID)
		}
	}
	if !s.quiet {
		s.noticeLocked(noticeOf(event))
	}
}

// answersURLLocked takes the answers to requests that the application never made.
func (s *session) answersURLLocked(event relay.Event) bool {
	switch e := event.(type) {
	case relay.Connected, relay.Named:
	case relay.TokenAccepted:
		s.tokenName = e.Name
	case relay.Refused:
		s.sayGoodbyeLocked(e.Reason)
	default:
		return false
	}
	return true
}

func (s *session) Deliver(d *relay.Delivery) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.greetLocked() {
		return
	}
	encoding := d.Encode(s.format)
	switch {
	case d.Blast:
		s.conn.WriteLossy(encoding.All(), len(d.Messages))
	case encoding.Shared():
		s.conn.Share(encoding.All())
	default:
		s.conn.Write(encoding.All())
	}
	for i := range d.Messages {
		if len(encoding.At(i)) == 0 {
			why := reason.MessageTooLarge.Because("a message for you would have had over %d bytes of JSON", s.format.maxBytes)
			s.config.Ledger.Dropped(channel.CWDTP.String(), why.Code, 1)
			s.noticeLocked(errorNotice(channel.UTF8(d.Topic(&d.Messages[i])), why))
		}
	}
}

// tell says why one of the client's events failed.
func (s *session) tell(event string, why reason.Reason) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.noticeLocked(errorNotice(event, why))
}

func (s *session) noticeLocked(n notice) {
	if n.event != "" && s.greetLocked() {
		s.conn.Write(s.format.frame(nil, codec.Message{Event: n.event, Data: jsontext.Of([]any{n.argument})}))
	}
}
