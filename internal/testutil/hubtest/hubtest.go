// Package hubtest gives tests a client of a hub that has no protocol and no socket.
package hubtest

import (
	"fmt"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	patience  = 60 * time.Second
	maxUnread = 4096
)

// A Client records each event and message as a short line of text.
type Client struct {
	*relay.Peer
	// OnDeliver, if set, sees each delivery first.
	OnDeliver func(*relay.Delivery)

	t       testing.TB
	lines   chan string
	channel atomic.Uint32
}

// New returns a client that has yet to connect.
func New(t testing.TB, hub *relay.Hub, protocol channel.Protocol) *Client {
	c := &Client{t: t, lines: make(chan string, maxUnread)}
	c.Peer = hub.NewPeer((*session)(c), protocol, netip.AddrPort{})
	return c
}

// Named returns a connected client with a name.
func Named(t testing.TB, hub *relay.Hub, name string) *Client {
	t.Helper()
	c := New(t, hub, channel.Lacewing)
	c.Connect()
	c.SetName(relay.NameRequest{Name: name})
	c.Expect("connected", "named "+name)
	return c
}

// Seated returns a client that has joined a channel.
func Seated(t testing.TB, hub *relay.Hub, name, channelName string) *Client {
	t.Helper()
	c := Named(t, hub, name)
	c.Join(relay.JoinRequest{Name: channelName})
	if line := c.Next(); !strings.HasPrefix(line, "joined ") {
		t.Fatalf("%s cannot join %s: %s", name, channelName, line)
	}
	return c
}

// Channel returns the id of the channel that the client joined last.
func (c *Client) Channel() relay.ChannelID { return relay.ChannelID(c.channel.Load()) }

// Say sends texts, as one run, to the channel that the client joined last.
func (c *Client) Say(texts ...string) reason.Reason {
	return c.Send(relay.Route{Channel: c.Channel()}, Texts(texts...)...)
}

// Texts returns a text message for each string.
func Texts(texts ...string) []relay.Message {
	messages := make([]relay.Message, len(texts))
	for i, text := range texts {
		messages[i].Payload = []byte(text)
	}
	return messages
}

// Next waits for the next line.
func (c *Client) Next() string {
	c.t.Helper()
	select {
	case line := <-c.lines:
		return line
	case <-time.After(patience):
		c.t.Fatalf("%s is told nothing", c.Name())
		return ""
	}
}

// Expect fails the test unless these are the next lines.
func (c *Client) Expect(lines ...string) {
	c.t.Helper()
	for _, want := range lines {
		if got := c.Next(); got != want {
			c.t.Fatalf("%s is told %q, want %q", c.Name(), got, want)
		}
	}
}

// Unread returns how many lines are waiting.
func (c *Client) Unread() int { return len(c.lines) }

type session Client

func (s *session) note(format string, args ...any) {
	select {
	case s.lines <- fmt.Sprintf(format, args...):
	default:
		s.t.Errorf("a client has more than %d unread lines", maxUnread)
	}
}

func (s *session) Resume() { s.note("resume") }

func (s *session) Disconnect(why reason.Reason) {
	s.note("disconnect %s", why.Code)
	go s.Close(why)
}

func (s *session) Deliver(d *relay.Delivery) {
	if s.OnDeliver != nil {
		s.OnDeliver(d)
	}
	from := "server"
	if d.From != nil {
		from = d.From.Name
	}
	for _, m := range d.Messages {
		s.note("%s: %s", from, m.Payload)
	}
}

func (s *session) Notify(event relay.Event) {
	switch e := event.(type) {
	case relay.Connected:
		s.note("connected")
	case relay.Named:
		s.note("named %s", e.Name)
	case relay.Joined:
		s.channel.Store(uint32(e.Channel.ID))
		var names []string
		for _, m := range e.Members {
			name := m.Name
			if m.Key == e.Master {
				name += "*"
			}
			names = append(names, name)
		}
		s.note("joined %s %v", e.Channel.Name, names)
	case relay.Left:
		s.note("left %s: %s", e.Channel.Name, e.Reason.Code)
	case relay.Refused:
		s.note("refused %s", e.Reason.Code)
	case relay.PeerJoined:
		s.note("+%s", e.Member.Name)
	case relay.PeerRenamed:
		s.note("=%s", e.Member.Name)
	case relay.PeerLeft:
		s.note("-%s: %s", e.Member.Name, e.Reason.Code)
	default:
		s.note("%T%v", event, event)
	}
}
