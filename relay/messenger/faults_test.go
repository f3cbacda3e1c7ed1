package messenger_test

import (
	"bytes"
	"errors"
	"net"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/token"
)

// quiet returns a client that listens for errors, and sends no heartbeat that could take a reset away from the reader.
func quiet(t *testing.T, c *nodetest.Cluster, at int, name string) client {
	t.Helper()
	cl := dial(t, c, at)
	cl.write(frame.Strings(name), listen(frame.Error))
	return cl
}

func TestBadInputEndsOnlyThatConnection(t *testing.T) {
	c := start(t)
	watcher := watch(t, c)
	watcher.write(listen("before"))
	watcher.next()
	for name, bad := range map[string]struct {
		input []byte
		code  reason.Code
	}{
		"negative size":      {unhex("0001 41 ffffffff"), reason.ProtocolError},
		"huge size":          {unhex("0001 41 7fffffff"), reason.MessageTooLarge},
		"Python's é":         {unhex("0001 c3a9 00000001 01"), reason.ProtocolError},
		"listen, no data":    {message(frame.Listen, ""), reason.ProtocolError},
		"listen, cut short":  {message(frame.Listen, "\x00\x05ab"), reason.ProtocolError},
		"listen, no pattern": {listen(""), reason.ProtocolError},
		"unlisten, no data":  {message(frame.Unlisten, ""), reason.ProtocolError},
	} {
		bot := quiet(t, c, 1, name)
		bot.write(message("before", name), bad.input, message("before", "too late"))
		bot.expectError(bad.code)
		bot.expectReset()
		watcher.expect(event(frame.Connected, name, ""), event(frame.Listened, name, frame.Error), message("before", name), event(frame.Failed, name, ""))
	}
	expectCount(t, c, "bobbin_disconnects_total", reason.ProtocolError, 6)

	long := dial(t, c, 1)
	long.write(frame.Strings(strings.Repeat("n", 1025)))
	long.expectReset()
	expectCount(t, c, "bobbin_refusals_total", reason.InvalidName, 1)

	vanishing := connect(t, c, 1, "vanishing")
	watcher.expect(event(frame.Connected, "vanishing", ""))
	vanishing.Close()
	watcher.expect(event(frame.Failed, "vanishing", ""))
}

func TestRefusalsLeaveTheClientConnected(t *testing.T) {
	c := start(t, declare(t, "{maxMessageBytes: 16}"))
	bot := join(t, c, 1, "bot", frame.Error, "a pattern of over 16 bytes")
	bot.write(message(frame.Error, "forged"), message("big", strings.Repeat("x", 17)))
	bot.expectError(reason.Unsupported)
	bot.expectError(reason.MessageTooLarge)

	for i := range 1022 {
		bot.write(listen(strconv.Itoa(i)))
	}
	bot.write(listen("one more"), message("one more", ""), message("1021", "kept"))
	bot.expectError(reason.TooManyListens)
	bot.expect(message("1021", "kept"))
	expectCount(t, c, "bobbin_refusals_total", reason.TooManyListens, 1)

	bot.write(bytes.Repeat(getClients, 500))
	bot.expectError(reason.RateLimited)
}

func TestTokens(t *testing.T) {
	secret := strings.Repeat("s", 32)
	key := nodetest.WriteFile(t, "key", secret)
	c := start(t, func(c *node.Config) { c.RequireToken, c.Backend.TokenKeyFile = true, key })
	mint := func(name, channelName string, life time.Duration) string {
		minted, err := token.Mint([]byte(secret), channel.Grant{Name: name, Channels: []string{channelName}, Expires: time.Now().Add(life)})
		if err != nil {
			t.Fatal(err)
		}
		return minted
	}
	first := connect(t, c, 0, "first", "note")
	first.write(message(frame.Token, mint("", "messenger", time.Hour)), message("note", "bare"))
	first.expect(message("note", "bare"))

	second := connect(t, c, 1, "second", frame.Error, "note")
	second.expectError(reason.TokenMissing)
	for bad, code := range map[string]reason.Code{
		"nonsense":                              reason.TokenInvalid,
		mint("", "messenger", -time.Hour):       reason.TokenExpired,
		mint("", "elsewhere", time.Hour):        reason.TokenWrongChannel,
		mint("someone", "messenger", time.Hour): reason.TokenInvalid,
	} {
		second.write(frame.Append(nil, frame.Token, frame.Strings(bad)), message("note", "not let in"))
		second.expectError(code)
		second.expectError(code)
	}
	good := mint("second", "messenger", time.Hour)
	second.write(frame.Append(nil, frame.Token, frame.Strings(good)), message("note", "in"))
	second.expect(message("note", "in"))
	first.expect(message("note", "in"))
	if strings.Contains(c.Log(), good) {
		t.Error("the token is in the log")
	}
}

func TestAClientWithoutATokenIsClosedForThatReason(t *testing.T) {
	c := start(t, func(c *node.Config) { c.RequireToken, c.HandshakeTimeout = true, time.Second })
	bot := quiet(t, c, 1, "bot")
	bot.expectError(reason.TokenMissing)
	bot.expectError(reason.TokenMissing)
	bot.expectReset()
	expectCount(t, c, "bobbin_disconnects_total", reason.TokenMissing, 1)
}

func TestAFullBusAndARemovalEndInAReset(t *testing.T) {
	c := start(t, declare(t, "{maxPeers: 1}"))
	first := quiet(t, c, 0, "first")
	first.write(listen("in"), message("in", ""))
	first.expect(message("in", ""))

	second := quiet(t, c, 1, "second")
	second.expectError(reason.ChannelFull)
	second.write(heartbeat)
	second.expectError(reason.ChannelFull)
	second.expectReset()

	if err := c.Nodes[1].Hub().CloseChannel(t.Context(), "messenger", reason.ChannelClosed.Because("by the test")); err != nil {
		t.Fatal(err)
	}
	first.expectError(reason.ChannelClosed)
	first.expectReset()
}

func TestADrainResetsItsClientsAndSparesTheOthers(t *testing.T) {
	c := start(t, func(c *node.Config) { c.DrainTimeout = time.Millisecond })
	watcher := watch(t, c)
	bot := quiet(t, c, 1, "bot")
	watcher.expect(event(frame.Connected, "bot", ""), event(frame.Listened, "bot", frame.Error))
	c.Drain(1)
	bot.expectError(reason.Draining)
	bot.expectReset()
	watcher.write(listen(frame.Clients), getClients)
	watcher.expect(event(frame.Failed, "bot", ""), event(frame.Listened, "watcher", frame.Clients), clients("watcher"))
}

func TestADrainClosesThePortAndResetsAfterAHeartbeat(t *testing.T) {
	c := start(t)
	listener, bot := join(t, c, 0, "listener", "note"), quiet(t, c, 1, "bot")
	bot.write(message("note", "in"))
	listener.expect(message("note", "in"))
	for peer := range c.Nodes[1].Hub().Peers() {
		peer.Disconnect(reason.Draining.Because("by the test"))
	}
	if _, err := net.Dial("tcp", c.Addr(1, node.MessengerListener)); !errors.Is(err, syscall.ECONNREFUSED) {
		t.Errorf("a new connection got %v", err)
	}
	bot.write(message("note", "still heard"), heartbeat, message("note", "too late"))
	bot.expectError(reason.Draining)
	bot.expectReset()
	expectCount(t, c, "bobbin_disconnects_total", reason.Draining, 1)
	listener.expect(message("note", "still heard"))
	listener.write(message("note", "end"))
	listener.expect(message("note", "end"))
}

func TestClientsOfACrashedNodeAreAnnounced(t *testing.T) {
	c := start(t)
	watcher := watch(t, c)
	connect(t, c, 1, "bot")
	watcher.expect(event(frame.Connected, "bot", ""))
	c.Crash(1)
	watcher.expect(event(frame.Failed, "bot", ""))
}
