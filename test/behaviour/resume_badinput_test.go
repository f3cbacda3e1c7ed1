package behaviour

import (
	"encoding/base64"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// refusalOf sends a request in place of Connect, and returns the code with which that is denied.
func (w *testCluster) refusalOf(request any) reason.Code {
	w.t.Helper()
	s := &lacewingtest.Session{Conn: w.tcp().Greet()}
	defer s.Conn.Socket.Close()
	s.Ask(request)
	return reason.Code(strings.TrimPrefix(s.Next(), "denied "))
}

// altered returns a ticket with another character at one place.
func altered(ticket string, at int) string {
	other := "A"
	if ticket[at] == 'A' {
		other = "g"
	}
	return ticket[:at] + other + ticket[at+1:]
}

func TestABadResumeIsRefusedAndChangesNothing(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		first := ann.Ticket
		ann.Move(w.tcp())
		used := ann.Ticket
		ann.Move(w.tcp())
		converse(t, ann, bob)
		type request = lacewingtest.Request
		for name, c := range map[string]struct {
			spoil func(*request)
			want  reason.Code
		}{
			"no ticket":            {func(r *request) { r.Ticket = "" }, reason.TicketInvalid},
			"a made-up ticket":     {func(r *request) { r.Ticket = "let me in" }, reason.TicketInvalid},
			"a forged ticket":      {func(r *request) { r.Ticket = altered(r.Ticket, 0) }, reason.TicketInvalid},
			"half a ticket":        {func(r *request) { r.Ticket = r.Ticket[:len(r.Ticket)/2] }, reason.TicketInvalid},
			"an oversized ticket":  {func(r *request) { r.Ticket = strings.Repeat("A", 64<<10) }, reason.TicketInvalid},
			"an oversized request": {func(r *request) { r.Ticket = strings.Repeat("A", 1<<20) }, reason.InvalidRequest},
			"a stale ticket":       {func(r *request) { r.Ticket, r.Attempt = first, 65535 }, reason.TicketStale},
			"a reused ticket":      {func(r *request) { r.Ticket = used }, reason.TicketStale},
			"attempt 0":            {func(r *request) { r.Attempt = 0 }, reason.InvalidRequest},
			"attempt 65,536":       {func(r *request) { r.Attempt = 65536 }, reason.InvalidRequest},
			"a future count":       {func(r *request) { r.Seats[0].Count += 1000 }, reason.PositionInvalid},
			"a negative count":     {func(r *request) { r.Seats[0].Count = -1 }, reason.InvalidRequest},
			"a made-up mark":       {func(r *request) { r.Seats[0].Mark = "?" }, reason.PositionInvalid},
			"a made-up seat":       {func(r *request) { r.Seats[0].Seat = "?" }, reason.PositionInvalid},
			"more taken than sent": {func(r *request) { r.Seats[0].Taken = r.Seats[0].Sent + 1 }, reason.PositionInvalid},
			"a seat twice":         {func(r *request) { r.Seats = slices.Repeat(r.Seats, 2) }, reason.PositionInvalid},
			"too many seats":       {func(r *request) { r.Seats = slices.Repeat(r.Seats, 5000) }, reason.InvalidRequest},
			"an unknown request":   {func(r *request) { r.Request = "resumé" }, reason.InvalidRequest},
		} {
			r := ann.NextRequest()
			c.spoil(&r)
			if got := w.refusalOf(r); got != c.want {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
			converse(t, ann, bob)
		}
		ann.Move(w.tcp())
		converse(t, ann, bob)

		for _, ticket := range slices.Concat(ann.Tickets, bob.Tickets) {
			if log := w.Log(); strings.Contains(log, ticket[1:20]) || strings.Contains(log, ann.UDP) {
				t.Errorf("the log has the ticket %s, or the secret for datagrams", ticket)
			}
		}
		if !strings.Contains(w.Log(), string(reason.TicketStale)) {
			t.Error("the log has none of the refusals, so it shows nothing of their tickets")
		}
	}, longWindow)
}

func TestATicketAlteredAnywhereIsRefused(t *testing.T) {
	t.Parallel()
	w := newTestCluster(t, 1, longWindow)
	ann, bob := w.pair("Room")
	for at := range len(ann.Ticket) {
		r := ann.NextRequest()
		r.Ticket = altered(r.Ticket, at)
		// A change to the session's key makes it one that no node knows.
		if got := w.refusalOf(r); got != reason.TicketInvalid && got != reason.ResumeExpired {
			t.Fatalf("with character %d of %d changed: got %q", at, len(r.Ticket), got)
		}
	}
	converse(t, ann, bob)
}

// later returns a mark that is far ahead of the given one. That takes knowing
// what a client does not: a mark is varints in base64, and the second counts entries.
func later(t *testing.T, mark string) string {
	t.Helper()
	data, err := base64.RawURLEncoding.DecodeString(mark)
	must(t, err)
	_, start := binary.Uvarint(data)
	serial, length := binary.Uvarint(data[start:])
	return base64.RawURLEncoding.EncodeToString(slices.Concat(data[:start], binary.AppendUvarint(nil, serial+1000), data[start+length:]))
}

func TestAMarkInTheFutureIsRefused(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		future := later(t, ann.seat.Mark)
		r := ann.NextRequest()
		r.Seats[0].Mark, r.Seats[0].Count = future, 0
		if got := w.refusalOf(r); got != reason.PositionInvalid {
			t.Errorf("got %q", got)
		}
		ann.Ask(map[string]any{"request": "ack", "channel": ann.seat.Channel, "mark": future})
		ann.Expect("refused position_invalid")
		converse(t, ann, bob)
	}, longWindow)
}

func TestMalformedRequestsLeaveTheSessionWorking(t *testing.T) {
	t.Parallel()
	w := newTestCluster(t, 1, longWindow)
	ann, bob := w.pair("Room")
	for _, text := range []string{
		`{`, `{}`, `{"request":7}`, `{"request":"fly"}`, `{"request":"ack","channel":"4"}`, `{"request":"ack","channel":65536}`,
		`{"request":"resume","seats":{}}`, `{"request":"goodbye"} and more`, "{\xff}", strings.Repeat(`{"a":`, 20_000),
	} {
		frame := append([]byte{0x10, 0xff}, text...)
		ann.Conn.Write(ann.Conn.Frame(frame))
		ann.Expect("refused invalid_request")

		stranger := w.tcp().Greet()
		stranger.Write(stranger.Frame(frame))
		if last, _ := stranger.LastWords(); !strings.HasSuffix(string(last), "[invalid_request]") {
			t.Errorf("before Connect, %.40q is answered with %q", text, last)
		}
	}
	ann.Ask(bob.NextRequest())
	ann.Expect("refused invalid_request")
	converse(t, ann, bob)
}

func TestAHigherAttemptWinsWhicheverArrivesFirst(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		lower := ann.NextRequest()
		ann.Resume(w.tcp())
		ann.Resume(w.tcp()) // without waiting for the first
		ann.hear(t, "connected", "resumed")
		converse(t, ann, bob)
		nodetest.Eventually(t, "one connection of each is left", func() bool { return w.Metric("bobbin_peers") == 2 })
		if got := w.refusalOf(lower); got != reason.TicketStale {
			t.Errorf("the lower attempt is answered with %q", got)
		}
		converse(t, ann, bob)
	}, longWindow)
}
