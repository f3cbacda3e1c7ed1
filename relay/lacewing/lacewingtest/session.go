package lacewingtest

import (
	"encoding/json"
	"slices"
	"strings"
	"time"
)

// A Session is a resumable client that follows docs/reference/protocols/resumption.md.
// It reads only when asked to, and tells what it reads as short lines of text.
type Session struct {
	// Conn is the latest connection.
	Conn *Conn
	ID   ID
	// Ticket, Window and UDP are from the latest session notice.
	Ticket string
	Window time.Duration
	UDP    string
	// Tickets are all that the session has been given.
	Tickets []string
	Seats   []*Seat
	// NoAcks makes it a client that never acknowledges.
	NoAcks bool

	attempt int
	offered notice // a seat notice that waits for its joined message
	leftFor string // the code of a left notice that waits for its left message
}

// A Request is a resume request.
type Request struct {
	Request string     `json:"request"`
	Ticket  string     `json:"ticket"`
	Attempt int        `json:"attempt"`
	Seats   []Position `json:"seats"`
}

// Greet sends what a resumable client sends first, and returns c.
func (c *Conn) Greet() *Conn {
	c.t.Helper()
	if !c.webSocket {
		c.Write([]byte{0})
	}
	c.Send(`a0 "Bobbin test +resume"`)
	return c
}

// StartSession connects and takes a name.
func (c *Conn) StartSession(name string) *Session {
	c.t.Helper()
	s := &Session{Conn: c.Greet()}
	c.Send(`00 00 "revision 3"`)
	c.Send(`00 01 "%s"`, name)
	s.Expect("connected", "named "+name)
	if s.Ticket == "" {
		c.t.Fatalf("%s got no ticket", name)
	}
	return s
}

// Join enters a channel.
func (s *Session) Join(channel string) *Seat {
	s.Conn.t.Helper()
	s.Conn.Send(`00 02 00 "%s"`, channel)
	if line := s.Next(); !strings.HasPrefix(line, channel+" joined") {
		s.Conn.t.Fatalf("client %d cannot join %s: %s", s.ID, channel, line)
	}
	return s.Seats[len(s.Seats)-1]
}

// Say sends reliable messages to a channel.
func (s *Session) Say(seat *Seat, texts ...string) {
	for _, text := range texts {
		s.SayTo(seat, 0, text)
	}
}

// SayTo sends a reliable message to one member.
func (s *Session) SayTo(seat *Seat, peer ID, text string) {
	m := keptMessage{to: peer, text: text}
	seat.kept = append(seat.kept, m)
	seat.Sent++
	s.write(m.in(seat.Channel))
}

// Ask sends a value as a JSON request.
func (s *Session) Ask(request any) {
	text, err := json.Marshal(request)
	if err != nil {
		s.Conn.t.Fatal(err)
	}
	s.write(append([]byte{0x10, 0xff}, text...))
}

// write ignores a failure, as a client must: the next read tells why the connection has ended.
func (s *Session) write(message []byte) {
	_ = s.Conn.Socket.SetWriteDeadline(time.Now().Add(Patience))
	_, _ = s.Conn.Socket.Write(s.Conn.Frame(message))
}

// NextRequest returns the request that [Session.Resume] would send.
func (s *Session) NextRequest() Request {
	request := Request{Request: "resume", Ticket: s.Ticket, Attempt: s.attempt + 1}
	for _, seat := range s.Seats {
		request.Seats = append(request.Seats, seat.Position)
	}
	return request
}

// Resume asks to go on over a new connection. It leaves the old one open, and does not wait.
func (s *Session) Resume(c *Conn) {
	c.t.Helper()
	request := s.NextRequest()
	s.attempt++
	s.Conn = c.Greet()
	s.offered = notice{}
	for _, seat := range s.Seats {
		seat.Channel = 0
	}
	s.Ask(request)
}

// Move resumes over a new connection, where nothing but these lines may come before the end of the resume.
func (s *Session) Move(c *Conn, lines ...string) {
	c.t.Helper()
	s.Resume(c)
	s.Expect(slices.Concat([]string{"connected"}, lines, []string{"resumed"})...)
}

// Next waits for the next line.
func (s *Session) Next() string {
	s.Conn.t.Helper()
	for deadline := time.Now().Add(Patience); time.Now().Before(deadline); {
		line, err := s.Step()
		if err != nil {
			s.Conn.t.Fatalf("client %d: %v", s.ID, err)
		}
		if line != "" {
			return line
		}
	}
	s.Conn.t.Fatalf("client %d got nothing but Pings and marks", s.ID)
	return ""
}

// Expect fails the test unless these are the next lines.
func (s *Session) Expect(lines ...string) {
	s.Conn.t.Helper()
	for _, want := range lines {
		if got := s.Next(); got != want {
			s.Conn.t.Fatalf("client %d is told %.200q, want %.200q", s.ID, got, want)
		}
	}
}
