package chat

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// lobby returns Ann in a channel, and the options with which Bob joins her.
func lobby(t *testing.T) (*client.Client, *client.Channel, Options) {
	t.Parallel()
	addr := nodetest.Start(t, 1).Addr(0, node.GameListener)
	ann, room := clienttest.Join(t, addr, "Ann Lee", "lobby")
	return ann, room, Options{Addr: addr, Channel: "lobby", Client: client.Options{Name: "Bob", Timeout: clienttest.Patience}}
}

func awaitOutput(t *testing.T, output *nodetest.Log, text string) {
	t.Helper()
	nodetest.Eventually(t, "the output has "+strconv.Quote(text), func() bool { return strings.Contains(output.String(), text) })
}

func TestAPipeIsSentWhole(t *testing.T) {
	ann, _, options := lobby(t)
	var input strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&input, "%d\r\n\n", i)
	}
	if err := Run(t.Context(), options, strings.NewReader(input.String()+"/quit"), io.Discard, io.Discard); err != nil {
		t.Fatal(err)
	}
	for i := range 1000 {
		clienttest.ExpectText(t, ann, strconv.Itoa(i))
	}
	clienttest.ExpectText(t, ann, "/quit")
}

func TestALongLineCostsOnlyItself(t *testing.T) {
	ann, _, options := lobby(t)
	longest, notes := strings.Repeat("x", maxLineBytes), new(nodetest.Log)
	input := longest + "y\n" + longest + longest + longest + "\n" + longest + "\r\n"
	err := Run(t.Context(), options, strings.NewReader(input), io.Discard, notes)
	if err == nil || err.Error() != "not every line was sent" {
		t.Errorf("Run returned %v", err)
	}
	awaitOutput(t, notes, "* line 2 was not sent: it is longer than 64 KiB")
	clienttest.ExpectText(t, ann, longest)
}

func TestFollowPrintsSafeLinesUntilKicked(t *testing.T) {
	ann, room, options := lobby(t)
	options.Follow = true
	out := new(nodetest.Log)
	notes := new(nodetest.Log)
	ended := make(chan error, 1)
	go func() { ended <- Run(clienttest.Context(t), options, strings.NewReader(""), out, notes) }()
	bob := clienttest.Await[client.PeerJoined](t, ann).Peer

	for _, m := range []client.Message{
		client.Text(0, "\x1b[2J\n<Cy> forged"), client.Text(1, "elsewhere"), client.Number(0, -2), client.Binary(0, []byte{1, 0xff}),
	} {
		clienttest.Send(t, room, m)
	}
	if err := errors.Join(room.SendTo(t.Context(), bob.ID, client.Text(0, "psst")), room.Kick(t.Context(), bob.ID)); err != nil {
		t.Fatal(err)
	}
	clienttest.Refused(t, <-ended, "kicked")
	want := `<Ann Lee> \x1b[2J\n<Cy> forged
<Ann Lee> -2
<Ann Lee> 2 bytes: 01 ff
(private) <Ann Lee> psst
`
	if out.String() != want || notes.String() != "* joined lobby as Bob; here: Ann Lee (master)\n" {
		t.Errorf("printed\n%s\nand noted\n%s", out, notes)
	}
}

func TestCommands(t *testing.T) {
	ann, _, options := lobby(t)
	screen := new(nodetest.Log)
	keys := strings.NewReader("/who\r/list\r/name ann lee\r/name Rob\r/msg ann lee hi there\r/msg Cy hi\r/what\r//who\r/quit\rnever\r")
	c := &chat{options: options, console: newEditingConsole(keys, screen)}
	if err := c.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"* here: Ann Lee (master)", "* lobby (2)", `* set name "ann lee": `, "* you are now Rob", "* /msg needs", "* the commands are"} {
		awaitOutput(t, screen, text)
	}
	if m := clienttest.ExpectText(t, ann, "hi there"); !m.Private || m.From.Name != "Rob" {
		t.Errorf("got %+v", m)
	}
	clienttest.ExpectText(t, ann, "/who")
	clienttest.Expect[client.PeerLeft](t, ann)
}

func TestAnInterruptIsNoFailure(t *testing.T) {
	ann, _, options := lobby(t)
	silent, keyboard := io.Pipe()
	defer keyboard.Close()
	ctx, interrupt := context.WithCancel(t.Context())
	notes, ended := new(nodetest.Log), make(chan error, 1)
	go func() { ended <- Run(ctx, options, silent, io.Discard, notes) }()
	awaitOutput(t, notes, "joined")
	interrupt()
	if err := <-ended; err != nil {
		t.Error(err)
	}
	clienttest.Await[client.PeerLeft](t, ann)
}

func TestATakenNameIsAnError(t *testing.T) {
	_, _, options := lobby(t)
	options.Client.Name = "ann lee"
	clienttest.Refused(t, Run(t.Context(), options, strings.NewReader("hi"), io.Discard, io.Discard), "name_taken")
}

func TestAPipeOutlivesItsNode(t *testing.T) {
	t.Parallel()
	nodes := nodetest.Start(t, 2)
	doomed, safe := nodes.Addr(0, node.GameListener), nodes.Addr(1, node.GameListener)
	ann, _ := clienttest.Join(t, safe, "Ann", "lobby")
	options := Options{Addr: doomed, Channel: "lobby", Client: client.Options{Name: "Bob", Timeout: clienttest.Patience, Fallbacks: []string{safe}}}
	input, keyboard := io.Pipe()
	notes, ended := new(nodetest.Log), make(chan error, 1)
	go func() { ended <- Run(clienttest.Context(t), options, input, io.Discard, notes) }()
	fmt.Fprintln(keyboard, "before")
	nodes.Crash(0)
	fmt.Fprintln(keyboard, "after")
	keyboard.Close()
	if err := <-ended; err != nil {
		t.Fatal(err)
	}
	clienttest.ExpectText(t, ann, "before")
	clienttest.ExpectText(t, ann, "after")
	awaitOutput(t, notes, "* resumed at "+safe)
}

func TestAPipeFailsIfItsSessionIsLost(t *testing.T) {
	t.Parallel()
	nodes := nodetest.Start(t, 1, func(c *node.Config) { c.ResumeWindow = time.Second })
	options := Options{Addr: nodes.Addr(0, node.GameListener), Channel: "lobby", Client: client.Options{Name: "Bob", Timeout: clienttest.Patience}}
	input, keyboard := io.Pipe()
	defer keyboard.Close()
	notes, ended := new(nodetest.Log), make(chan error, 1)
	go func() { ended <- Run(clienttest.Context(t), options, input, io.Discard, notes) }()
	awaitOutput(t, notes, "joined")
	nodes.Crash(0)
	if err := <-ended; !errors.Is(err, client.ErrDisconnected) {
		t.Errorf("Run returned %v", err)
	}
}

func TestNotesSayWhoIsAwayAndWhatWasLost(t *testing.T) {
	t.Parallel()
	cy := client.Peer{Name: "Cy", Master: true, Away: true}
	for want, event := range map[string]client.Event{
		"Cy is away": client.PeerAway{Peer: cy},
		"Cy is back": client.PeerBack{Peer: cy},
		"resumed at x; some messages were missed":               client.Resumed{Addr: "x", Missed: []*client.Channel{nil}},
		"EOF; reconnecting; lines that may not have arrived: 2": client.Disconnected{Err: io.EOF, Unconfirmed: 2},
	} {
		if got := formatNote(event, "Bob"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got := formatPeers([]client.Peer{cy}); got != "here: Cy (master) (away)" {
		t.Errorf("got %q", got)
	}
}
