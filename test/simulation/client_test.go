package simulation

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const maxClients = 14

// A client acts at random, and checks all that it is told.
type client struct {
	world  *world
	node   *node
	label  string
	peer   *relay.Peer
	closed bool

	unanswered int
	paused     bool
	views      []*view
	// latest is the id of each sender's latest message in each channel, over all stays there.
	latest map[stream]int
	got    map[int]bool
}

type stream struct {
	channel string
	sender  *client
}

// A message is one reliable message, and what its receivers must agree on.
type message struct {
	id     int
	sender *client
	to     channel.PeerKey
	// previous and roster are as the witness, its first steady receiver, had them.
	witness  *client
	previous *message
	roster   string
	// owed are the clients that must have it in the end.
	owed []*client
}

func (w *world) addClient(n *node, name string) *client {
	c := &client{world: w, node: n, label: fmt.Sprintf("client%d@%s", len(w.clients), n.name), latest: map[stream]int{}, got: map[int]bool{}}
	w.clients = append(w.clients, c)
	c.peer = n.hub.NewPeer(c, channel.Lacewing, netip.AddrPort{})
	c.unanswered = 2
	c.peer.Connect()
	c.peer.SetName(relay.NameRequest{Name: name, AnyName: len(name) == 1 && w.chance(0.2)})
	return c
}

func (c *client) present() bool { return !c.closed && !c.node.ended }

func (c *client) steady() bool { return !c.node.shaken }

func (c *client) close() {
	if !c.closed {
		c.world.tracef("%s closes", c.label)
		c.closed = true
		c.peer.Close(reason.Reason{Code: reason.ClientClosed})
	}
}

func (w *world) presentClients() []*client {
	return slices.DeleteFunc(slices.Clone(w.clients), func(c *client) bool { return !c.present() })
}

// Names are few, so that they clash.
func (w *world) someName() string { return string(rune('a' + w.random.IntN(20))) }

// play has clients come, act and go.
func (w *world) play() {
	present := w.presentClients()
	if n := pick(w, w.live()); len(present) < maxClients && n.active && n.running() && !n.draining() && w.chance(0.2) {
		w.addClient(n, w.someName())
	}
	for _, c := range present {
		if c.node.running() && w.chance(0.15) && c.ready() {
			c.act()
		}
	}
}

// ready asks the peer only when a session would, so that a forgotten Resume leaves the client stuck.
func (c *client) ready() bool {
	c.paused = c.paused || !c.peer.Ready()
	return !c.paused
}

func (c *client) act() {
	w := c.world
	roll := w.random.IntN(100)
	if len(c.views) == 0 || roll < 6 {
		c.join(pick(w, w.channels))
		return
	}
	v := pick(w, c.views)
	other := pick(w, v.members)
	switch {
	case roll < 7:
		c.close()
	case roll < 10:
		c.ask("leave", v.name, func() { c.peer.Leave(v.id) })
	case roll < 13:
		name := w.someName()
		c.ask("be named", name, func() { c.peer.SetName(relay.NameRequest{Name: name}) })
	case roll < 15:
		c.ask("kick", other.Name, func() { c.peer.Kick(v.id, other.ID) })
	case roll < 25:
		c.peer.Send(relay.Route{Channel: v.id, Blast: true}, relay.Message{})
	case roll < 40:
		c.send(v, other, 0)
	default:
		c.send(v, nil, 0)
	}
}

func (c *client) join(name string) {
	c.ask("join", name, func() { c.peer.Join(relay.JoinRequest{Name: name, AutoClose: name == "trade" && c.world.chance(0.3)}) })
}

func (c *client) ask(verb, object string, request func()) {
	c.world.tracef("%s asks to %s %s", c.label, verb, object)
	c.unanswered++
	request()
}

// send asks for an echo of channel messages, which tells the sender their place in the log.
func (c *client) send(v *view, to *channel.Member, padding int) {
	w := c.world
	m := &message{id: len(w.messages), sender: c}
	w.messages = append(w.messages, m)
	route := relay.Route{Channel: v.id, Echo: true}
	if to != nil {
		route.To = relay.ToPeer
		route.Peer = to.ID
		m.to = to.Key
	}
	w.tracef("%s sends message %d to %x in %s", c.label, m.id, m.to, v.name)
	v.outstanding = append(v.outstanding, m)
	payload := binary.BigEndian.AppendUint32(make([]byte, 0, 4+padding), uint32(m.id))
	if why := c.peer.Send(route, relay.Message{Payload: payload[:4+padding]}); !why.IsZero() {
		w.failf("%s cannot send to what it sees: %v", c.label, why)
	}
}

func (c *client) Resume() { c.paused = false }

func (c *client) Disconnect(why reason.Reason) { c.world.failf("%s is disconnected: %v", c.label, why) }
