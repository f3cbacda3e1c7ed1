package notice_test

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/internal/seats"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A client speaks the channel requests to a hub, with no protocol around them.
// It reads each notice as its kind and its JSON, and other events as their kind alone.
type client struct {
	*relay.Peer
	t     testing.TB
	seats seats.List
	lines chan string
}

func connect(t testing.TB, hub *relay.Hub, name string) *client {
	c := &client{t: t, lines: make(chan string, 4096)}
	c.Peer = hub.NewPeer(c, channel.Lacewing, netip.MustParseAddrPort("192.0.2.1:1"))
	c.Connect()
	c.SetName(relay.NameRequest{Name: name})
	return c
}

func (c *client) Notify(event relay.Event) {
	c.seats.Update(event)
	if update := notice.UpdateOf(event); update.Kind != "" {
		c.lines <- string(update.Kind) + " " + string(update.AppendByName(nil))
	} else if roster := notice.RosterOf(event); roster.Kind != "" {
		c.lines <- string(roster.Kind)
	}
}

func (c *client) Deliver(d *relay.Delivery) { c.lines <- "message " + string(d.Messages[0].Payload) }
func (*client) Resume()                     {}
func (*client) Disconnect(reason.Reason)    {}

// in returns the id of the channel that the client joined last.
func (c *client) in() relay.ChannelID {
	found, _ := c.seats.Find("")
	return found.ID
}

func (c *client) ask(request, format string, args ...any) {
	text := fmt.Appendf(nil, format, args...)
	envelope, _ := notice.ReadEnvelope(text)
	envelope.Request = request
	notice.Call{Peer: c.Peer, Envelope: envelope, Text: text, FindChannel: func(field json.RawMessage) relay.ChannelID {
		found, _ := c.seats.Find(strings.Trim(string(field), `"`))
		return found.ID
	}}.Run()
}

func (c *client) next() string {
	c.t.Helper()
	select {
	case line := <-c.lines:
		return line
	case <-time.After(time.Minute):
		c.t.Fatalf("%s is told nothing", c.Name())
		return ""
	}
}

// expect checks the next lines, in which … stands for any text, and returns the first.
func (c *client) expect(lines ...string) (first string) {
	c.t.Helper()
	for i, want := range lines {
		got := c.next()
		if !regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(want), "…", ".*") + "$").MatchString(got) {
			c.t.Fatalf("%s is told %s, want %s", c.Name(), got, want)
		}
		if i == 0 {
			first = got
		}
	}
	return first
}

// enter asks for a channel and returns its name.
func (c *client) enter(request, fields string) string {
	c.t.Helper()
	c.ask(request, `{"id":1,%s}`, fields)
	return c.entered()
}

func (c *client) entered() string {
	c.t.Helper()
	var state struct{ Name string }
	if err := json.Unmarshal([]byte(strings.TrimPrefix(c.expect(`state {…"id":1,…`, "joined"), "state ")), &state); err != nil {
		c.t.Fatal(err)
	}
	return state.Name
}

func (c *client) expectRefusal(code reason.Code, text string) {
	c.t.Helper()
	c.expect(`answer {…"code":"` + string(code) + `","text":"…` + text + `…"}`)
}
