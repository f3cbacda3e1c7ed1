package behaviour

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

// longWindow keeps a session from expiring because the machine is busy.
func longWindow(c *node.Config) { c.ResumeWindow = 10 * time.Minute }

func (w *testCluster) tcp() *lacewingtest.Conn {
	w.t.Helper()
	return lacewingtest.Dial(w.t, w.next())
}

// A player is a resumable client in one channel.
type player struct {
	*lacewingtest.Session
	seat *lacewingtest.Seat
}

func (w *testCluster) player(name, channel string) player {
	w.t.Helper()
	s := w.tcp().StartSession(name)
	return player{s, s.Join(channel)}
}

// pair returns Ann, who is the master, and Bob.
func (w *testCluster) pair(channel string) (ann, bob player) {
	w.t.Helper()
	ann, bob = w.player("Ann", channel), w.player("Bob", channel)
	ann.Expect(channel + " +Bob")
	return ann, bob
}

// isPresence reports whether a line is one that a slow resume may add at any time.
func isPresence(line string) bool {
	return strings.Contains(line, " away ") || strings.Contains(line, " back ")
}

// hear is Expect, but for lines about who is away.
func (p player) hear(t *testing.T, lines ...string) {
	t.Helper()
	for _, want := range lines {
		got := p.Next()
		for isPresence(got) {
			got = p.Next()
		}
		if got != want {
			t.Fatalf("client %d is told %.200q, want %.200q", p.ID, got, want)
		}
	}
}

// vanish breaks a player's connection, and waits until the witness has been told.
func vanish(gone player, name string, witness player) {
	gone.Conn.Socket.Close()
	witness.Expect(witness.seat.Name + " away " + name)
}

// converse shows that both can talk, and that nothing else was on its way to either.
func converse(t *testing.T, ann, bob player) {
	t.Helper()
	ann.Say(ann.seat, "are you there?")
	bob.hear(t, bob.seat.Name+" Ann: are you there?")
	bob.Say(bob.seat, "yes")
	ann.hear(t, ann.seat.Name+" Bob: yes")
}

func (w *testCluster) awaitAway(count int) {
	w.t.Helper()
	nodetest.Eventually(w.t, "the sessions that are away are counted", func() bool {
		away := 0
		for _, n := range w.Live() {
			away += len(n.Hub().AwayPeers())
		}
		return away == count
	})
}

func TestAResumeReplaysWhatWasMissed(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		if ann.Window != 10*time.Minute {
			t.Errorf("the window is %v", ann.Window)
		}
		vanish(ann, "Ann", bob)
		bob.Say(bob.seat, "one")
		bob.SayTo(bob.seat, ann.ID, "two")
		bob.Conn.Send(`28 00 %v "a blast is not kept"`, bob.seat.Channel)
		bob.Conn.Send(`00 01 "Rob"`)
		bob.Expect("named Rob")
		must(t, w.Nodes[1%len(w.Nodes)].Hub().Broadcast(t.Context(), "Room", false, textMessage("three")))
		bob.Expect("Room server: three")

		ann.Move(lacewingtest.DialWebSocket(t, w.next()), "Room Bob: one", "Room Bob: two", "Room =Rob", "Room server: three")
		bob.Expect("Room back Ann")
		ann.Say(ann.seat, "here")
		bob.Expect("Room Ann: here")

		cat := w.tcp().StartSession("Cat")
		cat.Conn.Send(`00 02 00 "Room"`)
		cat.Expect("Room joined [Ann* Rob]")
		if whole := w.Metric("bobbin_resumes_total", "whole"); whole != 1 {
			t.Errorf("%v whole resumes are counted", whole)
		}
	}, longWindow)
}

func TestAChannelOutlivesTheNodeThatHadAllOfIt(t *testing.T) {
	t.Parallel()
	w := newTestCluster(t, 3, longWindow)
	room := w.ChannelOwnedBy(0, "Room")
	ann := w.player("Ann", room)
	w.turn = 0
	bob := w.player("Bob", room)
	ann.Expect(room + " +Bob")
	ann.Say(ann.seat, "shown", "on its way")
	bob.Expect(room + " Ann: shown")
	w.Crash(0)

	ann.Resume(w.tcp())
	ann.hear(t, "connected", "resumed")
	bob.Resume(w.tcp())
	heard := bob.linesUntil(2, room+" Ann: on its way")
	if !slices.Equal(heard, []string{room + " Ann: on its way"}) {
		t.Errorf("Bob heard %q", heard)
	}
	converse(t, ann, bob)
}

// linesUntil reads until the last line has come, and also as many of connected
// and resumed as are still due. It returns the other lines, but for those about who is away.
func (p player) linesUntil(due int, last string) (lines []string) {
	for due > 0 || !slices.Contains(lines, last) {
		switch line := p.Next(); {
		case line == "connected" || line == "resumed":
			due--
		case !isPresence(line):
			lines = append(lines, line)
		}
	}
	return lines
}

func TestANewerConnectionDisplacesTheOlder(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		old := ann.Conn
		ann.Move(w.tcp())
		if last, _ := old.LastWords(); parseNotice(t, last).Code != "moved" {
			t.Errorf("the older connection's last words are %q", last)
		}
		converse(t, ann, bob)
	}, longWindow)
}

func TestGoodbyeIsFinal(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		bob, ann := w.player("Bob", "Room"), w.player("Ann", "Room")
		ann.Say(ann.seat, "last words")
		ann.Ask(map[string]string{"request": "goodbye"})
		bob.Expect("Room +Ann", "Room Ann: last words", "Room -Ann")
		ann.Conn.LastWords()
		ann.Resume(lacewingtest.Dial(t, w.game(1)))
		ann.Expect("denied client_closed")
	}, longWindow)
}

func TestUnmodifiedClientsSeeNothingOfAnAbsence(t *testing.T) {
	onOneAndThree(t, func(_ *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		native, browser := w.raw(), w.webSocket()
		rooms := seat(native, browser)
		ann.Expect("Room +A", "Room +B")
		bob.Expect("Room +A", "Room +B")
		vanish(ann, "Ann", bob)
		ann.Move(w.tcp())
		bob.Expect("Room back Ann")
		ann.Say(ann.seat, "next")
		native.Expect(`20 00 %v %v "next"`, rooms[0], ann.ID)
		browser.Expect(`20 00 %v %v "next"`, rooms[1], ann.ID)
	}, longWindow)
}

func TestAReloadedPageGetsItsSeatAsMissed(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		converse(t, ann, bob)
		vanish(ann, "Ann", bob)
		request := ann.NextRequest()
		request.Seats = []lacewingtest.Position{{Seat: ann.seat.Seat}}

		page := &lacewingtest.Session{Conn: w.tcp().Greet(), ID: ann.ID}
		page.Ask(request)
		page.Expect("connected", "Room missed as master [Bob]", "resumed")
		converse(t, player{page, page.Seats[0]}, bob)
	}, longWindow)
}

func TestARelayWithoutResumptionSaysSo(t *testing.T) {
	t.Parallel()
	w := newTestCluster(t, 1, func(c *node.Config) { c.ResumeWindow = 0 })
	s := &lacewingtest.Session{Conn: w.tcp().Greet()}
	s.Conn.Send(`00 00 "revision 3"`)
	s.Expect("session unsupported", "connected")
	s.Resume(w.tcp())
	s.Expect("denied unsupported")
}
