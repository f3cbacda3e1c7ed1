package simulation

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A connection carries a resumable client's frames, each way in order and with a
// delay. A frame that is cut at any byte is a frame that never arrives, so a cut
// keeps some of the frames that are on their way and loses the rest.
type connection struct {
	client *client
	node   *node
	peer   *relay.Peer

	up     []upFrame
	down   []downFrame
	paused bool

	cut bool
	// These are when each end notices that the connection is over, or zero.
	clientEndsAt, relayEndsAt time.Duration
	relayReason               reason.Reason
	heardAt                   time.Duration // when the node last ran
}

type upFrame struct {
	due time.Duration
	do  func(*relay.Peer)
}

// A downFrame is an event, a message or the relay's reason for closing.
type downFrame struct {
	due      time.Duration
	event    relay.Event
	delivery *relay.Delivery
	closed   reason.Reason
}

func (w *world) dial(c *client, n *node) *connection {
	conn := &connection{client: c, node: n, heardAt: w.now}
	conn.peer = n.hub.NewPeer(conn, channel.Lacewing, netip.AddrPort{})
	conn.peer.HearAway()
	conn.peer.HearState()
	w.connections = append(w.connections, conn)
	return conn
}

func (conn *connection) delay() time.Duration {
	w := conn.client.world
	return w.now + w.between(0, 60*time.Millisecond)
}

func (conn *connection) write(do func(*relay.Peer)) {
	if !conn.cut {
		conn.up = append(conn.up, upFrame{due: conn.delay(), do: do})
	}
}

func (conn *connection) push(f downFrame) {
	if !conn.cut && conn.relayReason.IsZero() {
		f.due = conn.delay()
		conn.down = append(conn.down, f)
	}
}

func (conn *connection) Notify(event relay.Event) {
	if joined, ok := event.(relay.Joined); ok {
		joined.Members = slices.Clone(joined.Members)
		event = joined
	}
	if refused, ok := event.(relay.Refused); ok && refused.Request == relay.ConnectRequest {
		conn.Disconnect(refused.Reason)
		return
	}
	conn.push(downFrame{event: event})
}

func (conn *connection) Deliver(d *relay.Delivery) {
	for _, m := range d.Messages {
		m.Payload = bytes.Clone(m.Payload)
		conn.push(downFrame{delivery: &relay.Delivery{Channel: d.Channel, From: d.From, Blast: d.Blast, Messages: []relay.Message{m}}})
	}
}

func (conn *connection) Resume() { conn.paused = false }

func (conn *connection) Disconnect(why reason.Reason) {
	conn.push(downFrame{closed: why})
	if conn.relayReason.IsZero() {
		conn.relayReason = why
		conn.relayEndsAt = conn.client.world.now
		conn.up = nil
	}
}

// sever loses the ends of both directions. What is left of the client's may arrive late.
func (conn *connection) sever(clientNotices, relayNotices time.Duration) {
	w := conn.client.world
	if conn.cut {
		return
	}
	conn.cut = true
	conn.up = conn.up[:w.random.IntN(len(conn.up)+1)]
	conn.down = conn.down[:w.random.IntN(len(conn.down)+1)]
	if len(conn.up) > 0 && w.chance(0.5) {
		conn.up[0].due += w.between(0, min(relayNotices, time.Second))
	}
	conn.clientEndsAt = w.now + clientNotices + step
	if conn.relayReason.IsZero() {
		conn.relayEndsAt = w.now + relayNotices + step
	}
}

func (w *world) stepConnections() {
	for _, conn := range w.connections {
		if conn.node.running() {
			conn.heardAt = w.now
			conn.stepRelay()
		}
	}
	w.connections = slices.DeleteFunc(w.connections, func(conn *connection) bool { return conn.node.ended || conn.relayEndsAt < 0 })
	for _, c := range w.clients {
		if c.session != nil && !c.closed {
			c.session.step()
		}
	}
}

// stepRelay is the node's side. It asks the peer only when a real session would.
func (conn *connection) stepRelay() {
	w := conn.client.world
	for len(conn.up) > 0 && conn.up[0].due <= w.now && !conn.paused {
		conn.paused = !conn.peer.Ready()
		if !conn.paused {
			next := conn.up[0]
			conn.up = conn.up[1:]
			next.do(conn.peer)
		}
	}
	if conn.relayEndsAt > 0 && w.now >= conn.relayEndsAt {
		if conn.relayReason.IsZero() {
			conn.relayReason = reason.NetworkError.Because("the connection broke")
		}
		w.tracef("%s closes a connection of %s: %s", conn.node.name, conn.client.label, conn.relayReason.Code)
		conn.relayEndsAt = -1
		conn.peer.Close(conn.relayReason)
	}
}
