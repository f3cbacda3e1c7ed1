package client

import (
	"encoding/hex"
	"errors"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/retry"
	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// This file has the states that a session goes through as it changes
// connection. Unless it says otherwise, each method needs client.mu.

// resumption is the part of a session that lets it outlive a connection.
type resumption struct {
	// ticket is nil unless the session is resumable. As a pointer, it does not show if a program prints its Client.
	ticket  *string
	window  time.Duration
	attempt int
	// interruptedAt is zero except between [Interrupted] and [Resumed].
	interruptedAt time.Time
	// candidate is the connection with an undecided resume request. decided is closed when that ends.
	candidate *connection
	decided   chan struct{}
	// backoff is how many connections in a row fell silent at once.
	backoff     int
	resumedAt   time.Time
	saidGoodbye bool
}

func (s *session) hasTicket() bool { return s.ticket != nil }

// isLive reports whether the outbox may be written.
func (s *session) isLive() bool {
	return s.conn != nil && s.candidate == nil && s.interruptedAt.IsZero()
}

func (s *session) canResume() bool {
	lacksSeat := func(ch *Channel) bool { return ch.session == s && ch.position.seat == "" }
	return s.client.session == s && s.hasTicket() && !s.saidGoodbye && s.attempt < retry.MaxAttempt &&
		!slices.ContainsFunc(s.client.channels, lacksSeat)
}

// applySession takes a new ticket, or the news that the session is a plain one.
func (s *session) applySession(n notice) {
	prefix, _ := hex.DecodeString(n.UDP) // The relay refuses a wrong prefix, and blasts then use the connection.
	s.conn.setUDPPrefix(prefix)
	s.conn.blastBit.Store(true)
	if n.Ticket == "" {
		s.ticket = nil
		if s.isLive() {
			s.outbox.takeWritten()
		}
		return
	}
	s.ticket = new(n.Ticket)
	s.window = time.Duration(n.Window) * time.Millisecond
}

// release takes the session off a connection that has ended, and reports whether it may resume. It takes client.mu.
func (s *session) release(conn *connection, cause error) bool {
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	s.conn = nil
	if s.ctx.Err() != nil || !s.canResume() || !retry.Resume(codeOf(cause)) {
		return false
	}
	s.noteSilence(conn, cause)
	if event := s.interrupt(cause); event != nil {
		s.client.deferEvent(event)
	}
	return true
}

// noteSilence makes the next connection more patient if this one fell silent at once:
// a message may need longer than the limit, and would be sent again for ever.
func (s *session) noteSilence(conn *connection, cause error) {
	if conn.watchdog.hasSettled() {
		s.backoff = 0
	} else if errors.Is(cause, ErrSilent) {
		s.backoff++
	}
}

// interrupt returns nil if the game has been told already.
func (s *session) interrupt(cause error) Event {
	if !s.interruptedAt.IsZero() {
		return nil
	}
	s.interruptedAt = time.Now()
	s.outbox.interrupt()
	return Interrupted{Err: cause}
}

// propose sends the resume request, unless the session cannot resume any more. It takes client.mu.
func (s *session) propose(conn *connection) bool {
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	if !s.canResume() {
		return false
	}
	s.attempt++
	s.candidate, s.decided = conn, make(chan struct{})
	conn.watchdog.heard.Store(true) // The attempt starts with its full time.
	conn.sendControl(s.resumeRequest())
	return true
}

// withdraw ends an attempt whose connection has ended, and reports false if it was accepted first. It takes client.mu.
func (s *session) withdraw(conn *connection, cause error) bool {
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	if s.candidate != conn {
		return false
	}
	s.noteSilence(conn, cause)
	if old := s.conn; old != nil && !conn.refused {
		// The relay may have accepted, and then ignores the old connection.
		old.cancel(cause)
		s.conn = nil
	}
	s.decide()
	return true
}

func (s *session) decide() {
	s.candidate = nil
	close(s.decided)
	if s.conn != nil {
		signal(s.conn.wake)
	}
}

// accept makes the candidate the session's connection.
func (s *session) accept(conn *connection, n notice) Event {
	moving := Reason{Code: "draining", Text: "the relay has asked the client to move"}
	if s.conn != nil {
		s.conn.end(moving)
	}
	s.conn, s.endpoint = conn, conn.endpoint
	s.attempt = 0
	s.resumedAt = time.Now()
	clear(s.seats)
	s.applySession(n)
	s.recallRequest()
	s.decide()
	close(conn.accepted)
	return s.interrupt(moving)
}

// recallRequest queues the request in flight again, since its answer went to the old connection.
func (s *session) recallRequest() {
	r := s.pending
	switch {
	case r == nil || r.written == nil:
	case r.isUndo(): // The resume request did not list that seat.
		s.complete(r, nil, nil)
	default:
		s.outbox.requeue(r.written)
		r.written = nil
	}
}

// applyResumed lets the outbox go on, from the first frame that the relay does not have.
func (s *session) applyResumed() Event {
	if s.interruptedAt.IsZero() {
		return nil
	}
	var events eventList
	resumed := Resumed{Addr: s.endpoint.given}
	for _, ch := range slices.Clone(s.client.channels) {
		if ch.session == s && s.seats[ch.id] != ch {
			events = append(events, s.remove(ch, Reason{Code: "resume_expired", Text: "the relay did not give the seat back"}))
		}
		if ch.position.missed {
			ch.position.missed = false
			resumed.Missed = append(resumed.Missed, ch)
		}
	}
	s.interruptedAt = time.Time{}
	s.failTakenCommands()
	s.outbox.requeue(s.outbox.takeWritten()...)
	signal(s.conn.wake)
	s.conn.resumeUDP()
	if s.closing.Err() != nil { // It has resumed only to say goodbye.
		return nil
	}
	return append(events, resumed)
}

// isCandidate reports whether the connection was dialed for resuming, and has not been accepted. Only the reader calls it.
func (c *connection) isCandidate() bool {
	if !c.forResuming {
		return false
	}
	select {
	case <-c.accepted:
		return false
	default:
		return true
	}
}

// receiveAsCandidate waits for the answers to the probe and to the resume request. It takes client.mu.
func (c *connection) receiveAsCandidate(decoded any) {
	switch m := decoded.(type) {
	case wire.Ping:
		c.sendPong()
	case wire.Denied:
		c.refuse(parseConnectDenial(m.Reason))
	case wire.Data:
		c.receiveVerdict(parseNotice(m))
	}
}

func (c *connection) receiveVerdict(n notice) {
	s := c.session
	switch {
	case n.Notice == "address":
		c.watchdog.claimAnswer()
	case n.Notice == "hello":
		s.client.mu.Lock()
		defer s.client.mu.Unlock()
		s.applyHello(n)
	case n.Notice == "disconnect":
		c.disconnectReason = n.reason()
	case n.Notice == "token": // A release without resumption takes the request for a token. Its text might quote it.
		c.refuse(Reason{Code: "unsupported", Text: "the relay cannot resume sessions"})
	case n.Notice == "session" && n.Ticket == "":
		c.refuse(n.reason())
	case n.Notice == "session":
		s.update(func() Event {
			if s.candidate != c {
				return nil
			}
			return s.accept(c, n)
		})
	}
}

func (c *connection) refuse(why Reason) {
	c.session.client.mu.Lock()
	defer c.session.client.mu.Unlock()
	c.refused = true
	c.end(why)
}
