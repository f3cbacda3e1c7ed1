package lacewingtest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"
)

type notice struct {
	Notice, Code, Ticket, UDP, Seat, Mark string
	Window, Taken                         int
	Channel, Peer                         ID
	Missed                                bool
}

// Step reads one frame, and does what the protocol asks of a client. The line
// is empty for a frame that a game would not hear of. The error is the connection's.
func (s *Session) Step() (line string, err error) {
	s.Conn.t.Helper()
	message, err := s.Conn.Read()
	if err != nil {
		return "", err
	}
	if text, isNotice := bytes.CutPrefix(message, []byte{0x10, 0xff}); isNotice {
		var n notice
		s.check(json.Unmarshal(text, &n))
		return s.readNotice(&n), nil
	}
	return s.readMessage(message), nil
}

func (s *Session) check(err error) {
	s.Conn.t.Helper()
	if err != nil {
		s.Conn.t.Fatalf("client %d: %v", s.ID, err)
	}
}

func (s *Session) readMessage(message []byte) string {
	switch message[0] {
	case 0x00:
		return s.readResponse(message[1], message[2] == 1, message[3:])
	case 0x10:
		return "server: " + string(message[2:])
	case 0x20, 0x30:
		seat := s.count(idAt(message, 2))
		return fmt.Sprintf("%s %s: %s", seat.Name, seat.names[idAt(message, 4)], message[6:])
	case 0x28:
		seat := s.seatOf(idAt(message, 2))
		return fmt.Sprintf("%s %s blasts: %s", seat.Name, seat.names[idAt(message, 4)], message[6:])
	case 0x40:
		return fmt.Sprintf("%s server: %s", s.count(idAt(message, 2)).Name, message[4:])
	case 0x90:
		return s.readPeer(s.count(idAt(message, 1)), idAt(message, 3), message[5:])
	case 0xb0:
		s.write([]byte{0x90})
		return ""
	case 0xc0:
		return ""
	}
	return fmt.Sprintf("unknown % x", message)
}

func (s *Session) readPeer(seat *Seat, peer ID, rest []byte) string {
	name, known := seat.names[peer]
	if len(rest) == 0 {
		delete(seat.names, peer)
		return seat.Name + " -" + name
	}
	seat.names[peer] = string(rest[1:])
	if known {
		return seat.Name + " =" + seat.names[peer]
	}
	return seat.Name + " +" + seat.names[peer]
}

func (s *Session) readResponse(request byte, accepted bool, body []byte) string {
	switch {
	case !accepted && request == 0:
		return "denied " + strings.Trim(string(body[max(0, bytes.LastIndexByte(body, '[')):]), "[]")
	case !accepted:
		return "" // the refused notice has told why
	case request == 0:
		if s.ID != 0 && s.ID != idAt(body, 0) {
			return fmt.Sprint("connected with another id, ", int(idAt(body, 0)))
		}
		s.ID = idAt(body, 0)
		return "connected"
	case request == 1:
		return "named " + string(body[1:])
	case request == 2:
		return s.readJoined(body)
	}
	left := s.seatOf(idAt(body, 0))
	s.Seats = slices.DeleteFunc(s.Seats, func(seat *Seat) bool { return seat == left })
	s.acknowledge(map[string]any{"channel": left.Channel})
	line := strings.TrimSpace(left.Name + " left " + s.leftFor)
	s.leftFor = ""
	return line
}

func (s *Session) readJoined(body []byte) string {
	offered, end := s.offered, 2+int(body[1])
	s.offered = notice{}
	if offered.Channel != idAt(body, end) {
		return "joined without a seat notice"
	}
	seat := s.seatCalled(offered.Seat)
	if seat == nil {
		seat = &Seat{Position: Position{Seat: offered.Seat, Taken: offered.Taken}, Name: string(body[2:end])}
		s.Seats = append(s.Seats, seat)
	}
	s.reseat(seat, &offered)
	s.setMark(seat, offered.Mark)
	what := "joined"
	if offered.Missed {
		what = "missed"
	}
	if body[0] == 1 {
		what += " as master"
	}
	return fmt.Sprint(seat.Name, " ", what, " ", seat.readRoster(body[end+2:]))
}

func (s *Session) readNotice(n *notice) string {
	switch n.Notice {
	case "session":
		return s.readSession(n)
	case "seat":
		s.readSeat(n)
		return ""
	case "mark":
		seat := s.seatOf(n.Channel)
		s.check(seat.forget(n.Taken))
		s.setMark(seat, n.Mark)
		return ""
	case "left":
		s.leftFor = n.Code
		return ""
	case "resumed":
		s.resend()
	case "state", "joining":
		return ""
	case "master", "away", "back", "properties", "lock", "rules":
		seat := s.count(n.Channel)
		return strings.TrimSpace(seat.Name + " " + n.Notice + " " + seat.names[n.Peer])
	}
	return strings.TrimSpace(n.Notice + " " + n.Code)
}

func (s *Session) readSession(n *notice) string {
	s.Ticket = n.Ticket
	s.UDP = n.UDP
	s.Window = time.Duration(n.Window) * time.Millisecond
	s.attempt = 0
	if n.Code != "" {
		return "session " + n.Code
	}
	s.Tickets = append(s.Tickets, n.Ticket)
	return ""
}

func (s *Session) readSeat(n *notice) {
	if n.Mark != "" {
		s.offered = *n
		return
	}
	seat := s.seatCalled(n.Seat)
	if seat == nil {
		s.Conn.t.Fatalf("client %d is given the seat %q, which it did not list", s.ID, n.Seat)
		return
	}
	s.reseat(seat, n)
}

func (s *Session) reseat(seat *Seat, n *notice) {
	s.check(seat.forget(n.Taken))
	seat.Channel = n.Channel
	seat.Sent = n.Taken
}

func (s *Session) resend() {
	for _, seat := range s.Seats {
		if seat.Channel == 0 {
			s.Conn.t.Fatalf("client %d has resumed without a notice for %s", s.ID, seat.Name)
		}
		for _, m := range seat.kept {
			seat.Sent++
			s.write(m.in(seat.Channel))
		}
	}
}

func (s *Session) setMark(seat *Seat, mark string) {
	seat.Mark, seat.Count = mark, 0
	s.acknowledge(map[string]any{"channel": seat.Channel, "mark": mark})
}

func (s *Session) acknowledge(request map[string]any) {
	if !s.NoAcks {
		request["request"] = "ack"
		s.Ask(request)
	}
}

// count notes a counted frame.
func (s *Session) count(channel ID) *Seat {
	seat := s.seatOf(channel)
	seat.Count++
	return seat
}

func (s *Session) seatOf(channel ID) *Seat {
	at := slices.IndexFunc(s.Seats, func(seat *Seat) bool { return seat.Channel == channel })
	if at < 0 {
		s.Conn.t.Fatalf("client %d got a frame of channel %d, which it is not in", s.ID, channel)
	}
	return s.Seats[at]
}

func (s *Session) seatCalled(text string) *Seat {
	if at := slices.IndexFunc(s.Seats, func(seat *Seat) bool { return seat.Seat == text }); at >= 0 {
		return s.Seats[at]
	}
	return nil
}
