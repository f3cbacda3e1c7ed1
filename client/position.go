package client

import "github.com/bobbin-relay/bobbin/client/internal/wire"

// This file keeps track of where the client is in each channel: see
// docs/reference/protocols/resumption.md. All of it needs client.mu.

// A position is what a resume request says about one channel.
type position struct {
	seat, mark string
	// count is the frames since the mark, and taken the client's messages that are safe.
	count, taken uint64
	// missed is set from a gap in the frames until the game has been told.
	missed bool
}

// countData counts a message or a notice, if it is one that the relay counts.
func (s *session) countData(m wire.Data, n notice) {
	switch n.Notice {
	case "":
		if m.To != wire.ToServer && !m.Blast {
			s.countFrame(m.Channel)
		}
	case "seat", "mark", "left", "refused", "dropped", "state", "joining":
	default:
		s.countFrame(n.Channel)
	}
}

func (s *session) countFrame(channel uint16) {
	if ch := s.seats[channel]; ch != nil {
		ch.position.count++
	}
}

// applySeat gives a channel its id on a new connection. A notice with a mark counts only with its joined message.
func (s *session) applySeat(n notice) {
	if n.Mark != "" {
		s.conn.seatNotice = n
	} else if ch := s.channelWithSeat(n.Seat); ch != nil {
		s.reseat(ch, n)
	}
}

// takeSeatNotice returns the notice for a joined message. Without one, it holds only the channel's id.
func (s *session) takeSeatNotice(channel uint16) notice {
	n := s.conn.seatNotice
	s.conn.seatNotice = notice{}
	if n.Channel != channel {
		return notice{Channel: channel}
	}
	return n
}

func (s *session) channelWithSeat(seat string) *Channel {
	for _, ch := range s.client.channels {
		if seat != "" && ch.position.seat == seat {
			return ch
		}
	}
	return nil
}

// reseat takes a channel's id and position from its seat notice.
func (s *session) reseat(ch *Channel, n notice) {
	ch.id = n.Channel
	ch.position.seat = n.Seat
	ch.joining = Peer{}
	s.seats[ch.id] = ch
	s.applyMark(n)
}

func (s *session) applyMark(n notice) {
	ch := s.seats[n.Channel]
	if ch == nil {
		return
	}
	p := &ch.position
	if n.Taken > p.taken {
		s.outbox.confirm(ch, n.Taken-p.taken)
		p.taken = n.Taken
	}
	if n.Mark != "" {
		p.mark, p.count = n.Mark, 0
		s.acknowledge(ch.id, n.Mark)
	}
}

// acknowledge lets the relay forget what the client has seen. Without a mark, it is for a left message.
func (s *session) acknowledge(channel uint16, mark string) {
	if !s.hasTicket() {
		return
	}
	s.conn.sendControl(relayRequest(struct {
		Request string `json:"request"`
		Channel uint16 `json:"channel"`
		Mark    string `json:"mark,omitempty"`
	}{"ack", channel, mark}))
}

// resumeRequest returns the request for the session's present attempt.
func (s *session) resumeRequest() wire.Frame {
	seats := []map[string]any{}
	for _, ch := range s.client.channels {
		if p := ch.position; ch.session == s {
			sent := p.taken + s.outbox.countUntaken(ch)
			seats = append(seats, map[string]any{"seat": p.seat, "mark": p.mark, "count": p.count, "sent": sent, "taken": p.taken})
		}
	}
	return relayRequest(map[string]any{"request": "resume", "ticket": *s.ticket, "attempt": s.attempt, "seats": seats})
}
