package messenger_test

import (
	"bytes"
	"encoding/hex"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/messenger/messengertest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// What passed between the Java client and the original server: what it sent, and what it then got.
var conversation = [][2]string{
	{"0003 626f74", ""},
	{"0007 5f4c697374656e 00000011 000f 4d657373656e6765723a4576656e74", ""},
	{
		"0007 5f4c697374656e 00000013 0011 4d657373656e6765723a436c69656e7473",
		"000f 4d657373656e6765723a4576656e74 00000020 0006 4c697374656e 0003 626f74 0011 4d657373656e6765723a436c69656e7473",
	},
	{"0007 5f4c697374656e 00000007 0005 41726d3a2a", "000f 4d657373656e6765723a4576656e74 00000014 0006 4c697374656e 0003 626f74 0005 41726d3a2a"},
	{"0007 41726d3a536574 00000004 00026869", "0007 41726d3a536574 00000004 00026869"},
	{"0014 4d657373656e6765723a476574436c69656e7473 00000000", "0011 4d657373656e6765723a436c69656e7473 00000009 00000001 0003 626f74"},
	{"000a 5f486561727462656174 00000000", "000a 5f486561727462656174 00000000"},
	{"000b 5f446973636f6e6e656374 00000000", ""},
}

func unhex(text string) []byte {
	raw, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return raw
}

func TestCapturedConversationAByteAtATime(t *testing.T) {
	c := start(t)
	for at := range 2 { // one node owns the bus, and one does not
		bot := dial(t, c, at)
		for _, turn := range conversation {
			for _, b := range unhex(turn[0]) {
				bot.write([]byte{b})
			}
			if want := unhex(turn[1]); bytes.Equal(want, heartbeat) {
				if got, err := bot.readFrame(); !bytes.Equal(got, want) {
					t.Fatalf("got %q, %v for a heartbeat", got, err)
				}
			} else if len(want) > 0 {
				bot.expect(want)
			}
		}
		if _, err := io.Copy(io.Discard, bot); os.IsTimeout(err) {
			t.Fatal("the server did not close after _Disconnect")
		}
		expectCount(t, c, "bobbin_disconnects_total", reason.ClientClosed, float64(at+1))
		nodetest.Eventually(t, "the bus is empty", func() bool {
			members, _ := c.Nodes[at].Hub().Roster("messenger")
			return len(members) == 0
		})
	}
}

func TestRouting(t *testing.T) {
	c := start(t)
	arm := join(t, c, 0, "arm", "Arm:*", "Arm:Set", "A*", "end")
	all := join(t, c, 0, "all")
	sender := join(t, c, 1, "sender", "end")
	all.write(listen("*"), message("ready", ""))
	all.skipTo(message("ready", ""))

	opaque := []string{"", "_Other", "\xed\xa0\xbd\xc0\x80", strings.Repeat("t", frame.MaxStringBytes), frame.Event, frame.Clients}
	sender.write(message("Arm:Set", "1"), message("arm:set", "2"), message(frame.Heartbeat, "data"), message("Arm:", "3"))
	for _, messageType := range opaque {
		sender.write(message(messageType, "\x00\xff"))
	}
	sender.write(message("end", ""))

	arm.expect(message("Arm:Set", "1"), message("Arm:", "3"), message("end", ""))
	sender.expect(message("end", ""))
	all.skipTo(message("Arm:Set", "1"))
	all.expect(message("arm:set", "2"), message("Arm:", "3"))
	for _, messageType := range opaque {
		all.expect(message(messageType, "\x00\xff"))
	}
	all.expect(message("end", ""))
}

func TestEchoFollowsTheListensAtTheTimeOfSending(t *testing.T) {
	c := start(t)
	for at := range 2 {
		bot := connect(t, c, at, "bot")
		bot.write(message("a", "1"), listen("a"), message("a", "2"), unlisten("a"), message("a", "3"), listen("a*"), message("a", "4"))
		bot.expect(message("a", "2"), message("a", "4"))
		bot.write(goodbye)
	}
}

func TestEventsAndClientsCoverTheCluster(t *testing.T) {
	c := start(t)
	watcher := watch(t, c)
	watcher.write(listen(frame.Clients))
	watcher.expect(event(frame.Listened, "watcher", frame.Clients))

	names := []string{"watcher", "twin", "twin", "TWIN", "", "a\x00\xff\n", strings.Repeat("n", 1024)}
	var last client
	for i, name := range names[1:] {
		last = connect(t, c, i+1, name)
		watcher.expect(event(frame.Connected, name, ""))
	}
	name := names[len(names)-1]
	last.write(message(frame.GetClients, "ignored"), listen("x*"), listen("x*"), unlisten("never"), listen("end"), message("end", ""))
	last.expect(message("end", "")) // an asker that does not listen gets no list
	last.write(goodbye)
	watcher.expect(clients(names...), event(frame.Listened, name, "x*"), event(frame.Listened, name, "x*"),
		event(frame.Unlistened, name, "never"), event(frame.Listened, name, "end"), event(frame.Disconnected, name, ""))

	members, master := c.Nodes[0].Hub().Roster("messenger")
	var roster []string
	for _, m := range members {
		roster = append(roster, m.Name)
	}
	if want := []string{"watcher", "twin", "twin (2)", "TWIN (3)", "unnamed", "a\ufffdÿ\ufffd"}; !slices.Equal(roster, want) || master != 0 {
		t.Errorf("the roster is %q with master %d, want %q with none", roster, master, want)
	}

	watcher.write(unlisten(frame.Event), listen("x"), getClients)
	watcher.expect(event(frame.Unlistened, "watcher", frame.Event), clients(names[:len(names)-1]...))
}

func TestAScriptThatSendsAndLeavesAtOnceIsHeard(t *testing.T) {
	c := start(t)
	listener := join(t, c, 0, "listener", "note")
	for at := range 2 {
		script, note := dial(t, c, at), message("note", strconv.Itoa(at))
		script.write(frame.Strings("script"), note, goodbye)
		script.Close()
		listener.expect(note)
	}
}

func TestMessageLog(t *testing.T) {
	dir := t.TempDir()
	c := start(t, func(c *node.Config) { c.Messenger.LogFile = filepath.Join(dir, c.Cluster.NodeName) })
	bot := connect(t, c, 1, "bot\n", "Arm:*")
	bot.write(heartbeat, message(frame.Token, "secret"), message("Arm:Set", "\x00\x02hi"), getClients, goodbye)

	var got []byte
	nodetest.Eventually(t, "the log is complete", func() bool {
		got, _ = os.ReadFile(filepath.Join(dir, "node-2"))
		return bytes.Contains(got, []byte("_Disconnect"))
	})
	want := "_Connect\tbot\\n\t\n_Listen\tbot\\n\tArm:*\nArm:Set\tAAJoaQ==\nMessenger:GetClients\t\n_Disconnect\tbot\\n\t\n"
	if lines := regexp.MustCompile(`(?m)^[0-9.]+\t`).ReplaceAllString(string(got), ""); lines != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestAClientOffTheBusCannotFillTheLog(t *testing.T) {
	dir, key := t.TempDir(), nodetest.WriteFile(t, "key", strings.Repeat("s", 32))
	c := start(t, func(c *node.Config) {
		c.RequireToken = true
		c.Backend.TokenKeyFile = key
		c.Messenger.LogFile = filepath.Join(dir, c.Cluster.NodeName)
	})
	dial(t, c, 1).write(frame.Strings("stranger"), listen("a"), unlisten("a"), message("Arm:Set", "up"), getClients, goodbye)

	var got []byte
	nodetest.Eventually(t, "the log is complete", func() bool {
		got, _ = os.ReadFile(filepath.Join(dir, "node-2"))
		return bytes.Contains(got, []byte("_Disconnect"))
	})
	if bytes.Count(got, []byte("\n")) != 2 {
		t.Errorf("the log has more than a connect and a disconnect:\n%s", got)
	}
}

func TestBadSettingsStopTheNode(t *testing.T) {
	t.Parallel()
	for want, c := range map[string]struct{ listen, logFile, channel string }{
		"needs --messenger-listen": {"", "log", "bus"},
		"--messenger-listen: ":     {"127.0.0.1:port", "", "bus"},
		"--messenger-log-file: ":   {"127.0.0.1:0", t.TempDir(), "bus"},
		"--messenger-channel: ":    {"127.0.0.1:0", "", ""},
	} {
		config := node.DefaultConfig()
		config.Listen = "127.0.0.1:0"
		config.Admin.Listen = "127.0.0.1:0"
		config.MessengerChannel = c.channel
		config.Messenger = node.MessengerConfig{Listen: c.listen, LogFile: c.logFile}
		if _, err := node.Start(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTheTestClient(t *testing.T) {
	c := start(t, func(c *node.Config) { c.MessengerChannel = "Robot Bus" })
	first := join(t, c, 0, "first", "pong")
	second, err := messengertest.Dial(c.Addr(1, node.MessengerListener), "second")
	if err != nil {
		t.Fatal(err)
	}
	defer second.Close()
	must(t, second.Listen("ping"))
	if names, err := second.Clients(); !slices.Equal(names, []string{"first", "second"}) {
		t.Fatalf("got %q, %v", names, err)
	}
	first.write(message("ping", "1"))
	if got, err := second.Receive(); got.Type != "ping" || string(got.Data) != "1" {
		t.Fatalf("got %q, %v", got, err)
	}
	must(t, second.Send("pong", []byte("2")))
	first.expect(message("pong", "2"))
	if members, _ := c.Nodes[1].Hub().Roster("robot bus"); len(members) != 2 {
		t.Errorf("the bus has %d members", len(members))
	}
}
