package cwdtp

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func (s *session) Notify(event relay.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.seating && s.answersURLLocked(event) {
		return
	}
	s.seats.Update(event)
	switch update := notice.UpdateOf(event); {
	case s.quiet:
	case update.Kind != "":
		s.sendUpdateLocked(update)
	default:
		s.sendNoticeLocked(noticeOf(event))
	}
}

// answersURLLocked consumes the answers to the requests that the URL caused. The
// application did not make them, so it must not see them.
func (s *session) answersURLLocked(event relay.Event) bool {
	switch e := event.(type) {
	case relay.Connected, relay.Named:
	case relay.TokenAccepted:
		s.tokenName = e.Name
	case relay.Refused:
		s.startCloseLocked(e.Reason)
	default:
		return false
	}
	return true
}

func (s *session) Deliver(d *relay.Delivery) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.sendHelloLocked() {
		return
	}
	encoding := d.Encode(s.format)
	switch behind := s.isBehindLocked(); {
	case behind && d.Blast:
		s.config.Ledger.Dropped(channel.CWDTP.String(), reason.Backlog, len(d.Messages))
		return
	case behind:
		for i := range d.Messages {
			if len(encoding.At(i)) > 0 {
				s.deferMessageLocked(d, &d.Messages[i])
			}
		}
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
			s.sendNoticeLocked(errorNotice(channel.UTF8(d.Topic(&d.Messages[i])), why))
		}
	}
}

// sendError says why one of the client's events failed.
func (s *session) sendError(event string, why reason.Reason) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sendNoticeLocked(errorNotice(event, why))
}

func (s *session) sendUpdateLocked(update notice.Update) {
	if s.sendHelloLocked() {
		data := append(update.AppendByName([]byte{'['}), ']')
		s.writeLocked(s.format.frame(nil, codec.Message{Event: relayPrefix + string(update.Kind), Data: data}))
	}
}

func (s *session) sendNoticeLocked(n notice.CWDTP) {
	if n.Event != "" && s.sendHelloLocked() {
		s.writeLocked(s.format.frame(nil, codec.Message{Event: n.Event, Data: jsontext.Of([]any{n.Argument})}))
	}
}
