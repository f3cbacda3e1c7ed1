package simulation

import (
	"context"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const maxClients = 14

// A client acts at random, and checks all that it is told. A plain one is its
// peer's session. A resumable one has a [session] and connections in between.
type client struct {
	world   *world
	label   string
	node    *node
	peer    *relay.Peer
	session *session
	closed  bool

	unanswered int
	paused     bool
	views      []*view
	// latest is the id of each sender's latest message in each channel, over all stays there.
	latest map[stream]int
	got    map[int]bool
	// mayRepeat has the resumable senders that the client saw leave while its node was cut off.
	mayRepeat map[stream]bool
	// passedOverBy are messages for the client that it has not had, although it has had later ones.
	passedOverBy []*message
	// removedStays are those that something other than the client has ended.
	removedStays []*stay

	// visited has the channels that the client has been in, and seatedIn those that a backend has put it in.
	visited, seatedIn map[string]bool
	// These two wait for the event that they come before.
	nextState *relay.ChannelState
	joining   *relay.PeerJoining
}

type stream struct {
	channel string
	sender  *client
}

// A message is one reliable message, and what its receivers must agree on.
type message struct {
	id      int
	sender  *client
	channel string
	to      []*client // nil for the whole channel
	route   relay.Route
	padding int
	// gone are the recipients that its sender has since seen leave, and allGone says that it has lost sight of all.
	gone    []*client
	allGone bool
	// call is set for a request that a session keeps among its messages, and then nothing else is.
	call *call
	// earlier and later are the sender's messages before and after it, in the same stay.
	earlier, later *message
	// previous, roster and state are as the witness, its first steady receiver, had them.
	witness  *client
	previous *message
	roster   uint64
	state    uint32
	// owed are the clients that must have it in the end.
	owed []*client
}

func (w *world) newClient(n *node) *client {
	c := &client{
		world: w, node: n, label: fmt.Sprintf("client%d", len(w.clients)),
		latest: map[stream]int{}, got: map[int]bool{},
		mayRepeat: map[stream]bool{}, visited: map[string]bool{}, seatedIn: map[string]bool{},
	}
	w.clients = append(w.clients, c)
	w.tracef("%s connects to %s", c.label, n.name)
	return c
}

func (w *world) addClient(n *node, name string) *client {
	c := w.newClient(n)
	c.peer = n.hub.NewPeer(c, channel.Lacewing, netip.AddrPort{})
	c.peer.HearAway()
	c.peer.HearState()
	c.unanswered = 2
	c.peer.Connect()
	w.noteKey(c)
	c.peer.SetName(relay.NameRequest{Name: name, AnyName: len(name) == 1 && w.chance(0.2)})
	return c
}

func (w *world) noteKey(c *client) {
	w.tracef("%s has the key %x", c.label, c.peer.Key())
	w.byKey[c.peer.Key()] = c
}

// clientOf also knows the keys of connections that their client never heard from.
func (w *world) clientOf(key channel.PeerKey) *client {
	if c := w.byKey[key]; c != nil {
		return c
	}
	return w.clients[slices.IndexFunc(w.clients, func(c *client) bool { return c.peer != nil && c.peer.Key().SamePeer(key) })]
}

func (c *client) resumes() bool { return c.session != nil && !c.session.plain }

func (c *client) present() bool { return !c.closed && (c.resumes() || !c.node.ended) }

// steady reports whether all promises hold for the client, not only those that always do.
func (c *client) steady() bool {
	if c.session != nil && c.session.excused {
		return false
	}
	return c.resumes() || !c.node.shaken
}

func (c *client) close() {
	if c.closed {
		return
	}
	c.world.tracef("%s closes", c.label)
	c.closed = true
	if c.session != nil {
		c.session.goodbye()
	} else {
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
		if w.chance(w.resumingShare) {
			w.addResumingClient(n, w.someName())
		} else {
			w.addClient(n, w.someName())
		}
	}
	for _, c := range present {
		if (c.session != nil || c.node.running()) && w.chance(0.15) && c.ready() {
			c.act()
		}
	}
}

// ready asks the peer only when a session would, so that a forgotten Resume leaves the client stuck.
func (c *client) ready() bool {
	if c.session != nil {
		return c.session.request == nil
	}
	c.paused = c.paused || !c.peer.Ready()
	return !c.paused
}

func (c *client) act() {
	w := c.world
	roll := w.random.IntN(100)
	if len(c.views) == 0 || roll < 5 {
		c.findChannel()
		return
	}
	v := pick(w, c.views)
	other := pick(w, v.members)
	switch {
	case roll < 6:
		c.beSeated(pick(w, w.channels))
	case roll < 7:
		c.close()
	case roll < 10:
		c.leave(v)
	case roll < 13:
		name := w.someName()
		c.ask("be named", name, nil, func(p *relay.Peer, _ relay.ChannelID) { p.SetName(relay.NameRequest{Name: name}) })
	case roll < 15:
		c.kick(v, other)
	case roll < 22:
		c.blast(v)
	case roll < 35:
		c.send(v, 0, other)
	case roll < 42 && w.usesState:
		c.sendToSeveral(v)
	case roll < 62 && w.usesState:
		c.changeState(v, other)
	default:
		c.send(v, 0)
	}
}

func (c *client) findChannel() {
	w := c.world
	switch roll := w.random.IntN(4); {
	case w.usesState && roll == 0 && !slices.ContainsFunc(c.views, isMatch):
		c.match()
	case w.usesState && roll == 1:
		c.enter(pick(w, w.channels))
	default:
		c.join(pick(w, w.channels))
	}
}

func (c *client) join(name string) {
	asked := relay.JoinRequest{Name: name, AutoClose: name == "trade" && c.world.chance(0.3)}
	c.ask("join", name, nil, func(p *relay.Peer, _ relay.ChannelID) { p.Join(asked) })
}

// beSeated is a backend's join, whose outcome nobody waits for.
func (c *client) beSeated(name string) {
	if !c.node.running() {
		return
	}
	c.world.tracef("%s is seated in %s", c.label, name)
	c.seatedIn[name] = true
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	_ = c.peer.ForceJoin(ctx, name)
}

func (c *client) leave(v *view) {
	c.ask("leave", v.name, v, func(p *relay.Peer, id relay.ChannelID) { p.Leave(id) })
}

func (c *client) kick(v *view, other *channel.Member) {
	c.ask("kick", other.Name, v, func(p *relay.Peer, id relay.ChannelID) { p.Kick(id, other.ID) })
}

// ask makes a request, about a channel unless v is nil.
func (c *client) ask(verb, object string, v *view, do func(*relay.Peer, relay.ChannelID)) {
	c.world.tracef("%s asks to %s %s", c.label, verb, object)
	c.unanswered++
	switch {
	case c.session != nil:
		c.session.request = &request{verb: verb, view: v, do: do}
		c.session.flush()
	case v != nil:
		do(c.peer, v.id)
	default:
		do(c.peer, 0)
	}
}

func (c *client) blast(v *view) {
	route := relay.Route{Channel: v.id, Blast: true}
	if c.session == nil {
		c.peer.Send(route, relay.Message{})
	} else if c.session.ready {
		c.session.conn.write(func(p *relay.Peer) { p.Send(route, relay.Message{}) })
	}
}

func (c *client) sendToSeveral(v *view) {
	to := slices.DeleteFunc(slices.Clone(v.members), func(m *channel.Member) bool { return m.ID == c.peer.ID() || c.world.chance(0.4) })
	c.send(v, 0, to...)
}

// send asks for an echo of channel messages, which tells the sender their place in the log.
func (c *client) send(v *view, padding int, to ...*channel.Member) {
	w := c.world
	m := &message{id: len(w.messages), sender: c, channel: v.name, route: relay.Route{Echo: true}, padding: padding, earlier: v.latestSent}
	w.messages = append(w.messages, m)
	var ids []uint16
	for _, member := range to {
		m.to = append(m.to, w.clientOf(member.Key))
		ids = append(ids, member.ID)
	}
	if len(ids) == 1 {
		m.route.To, m.route.Peer = relay.ToPeer, ids[0]
	} else if len(ids) > 1 {
		m.route.To, m.route.Peers = relay.ToPeer, relay.PeerListOf(ids...)
	}
	w.tracef("%s sends message %d to %x in %s", c.label, m.id, ids, v.name)
	v.outstanding = append(v.outstanding, m)
	if m.earlier != nil {
		m.earlier.later = m
	}
	v.latestSent = m
	if c.session != nil {
		c.session.keep(v, m)
		return
	}
	if why := c.peer.Send(routeOf(v, m), payloads(m)...); !why.IsZero() {
		w.failf("%s cannot send to what it sees: %v", c.label, why)
	}
}

func routeOf(v *view, m *message) relay.Route {
	route := m.route
	route.Channel = v.id
	return route
}

func payloads(messages ...*message) []relay.Message {
	var run []relay.Message
	for _, m := range messages {
		payload := make([]byte, 4+m.padding)
		binary.BigEndian.PutUint32(payload, uint32(m.id))
		run = append(run, relay.Message{Payload: payload})
	}
	return run
}

func (c *client) Resume() { c.paused = false }

func (c *client) Disconnect(why reason.Reason) { c.world.failf("%s is disconnected: %v", c.label, why) }
