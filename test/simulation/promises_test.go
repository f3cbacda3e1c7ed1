package simulation

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A view is one channel as a client has been told of it.
type view struct {
	id      relay.ChannelID
	name    string
	members []*channel.Member
	master  channel.PeerKey

	latest      *message   // of those to the whole channel
	outstanding []*message // sent, and not known to be in the log
}

func (v *view) find(key channel.PeerKey) int {
	return slices.IndexFunc(v.members, func(m *channel.Member) bool { return m.Key == key })
}

// roster leaves out the order, which a merge may change.
func (v *view) roster() string {
	keys := make([]channel.PeerKey, 0, maxClients)
	for _, m := range v.members {
		keys = append(keys, m.Key)
	}
	slices.Sort(keys)
	text := make([]byte, 0, 512)
	for _, key := range keys {
		text = append(strconv.AppendUint(text, uint64(key), 16), ' ')
	}
	return string(strconv.AppendUint(append(text, "under "...), uint64(v.master), 16))
}

func (c *client) failf(format string, args ...any) {
	c.world.failf("%s: %s", c.label, fmt.Sprintf(format, args...))
}

// view returns a throwaway if the client is not in the channel, which breaks a promise.
func (c *client) view(id relay.ChannelID) *view {
	for _, v := range c.views {
		if v.id == id {
			return v
		}
	}
	c.failf("hears of channel %d without being in it", id)
	return &view{}
}

func (c *client) answered(asked bool) {
	if !asked {
		return
	}
	c.unanswered--
	if c.unanswered < 0 {
		c.failf("gets an answer to no request")
	}
}

func (c *client) Notify(event relay.Event) {
	if c.world.trace != nil {
		c.world.tracef("%s: %s", c.label, describe(event))
	}
	switch e := event.(type) {
	case relay.Joined:
		c.answered(e.Asked)
		if slices.ContainsFunc(c.views, func(v *view) bool { return v.id == e.Channel.ID || v.name == e.Channel.Name }) {
			c.failf("joins %s twice", e.Channel.Name)
		}
		c.views = append(c.views, &view{id: e.Channel.ID, name: e.Channel.Name, members: slices.Clone(e.Members), master: e.Master})
	case relay.Left:
		c.answered(e.Asked)
		c.left(c.view(e.Channel.ID), e.Reason)
	case relay.PeerJoined:
		c.peerJoined(c.view(e.Channel.ID), e)
	case relay.PeerLeft:
		c.peerLeft(c.view(e.Channel.ID), e)
	case relay.PeerRenamed:
		if v := c.view(e.Channel.ID); v.find(e.Member.Key) >= 0 {
			v.members[v.find(e.Member.Key)] = e.Member
		} else {
			c.failf("hears of a stranger's new name")
		}
	case relay.MasterChanged:
		v := c.view(e.Channel.ID)
		v.master = e.Master.Key
		if v.find(v.master) < 0 {
			c.failf("hears that a stranger is the master")
		}
	default:
		c.answered(true)
	}
}

func (c *client) left(v *view, why reason.Reason) {
	c.views = slices.DeleteFunc(c.views, func(other *view) bool { return other == v })
	if !c.steady() && why.Code != reason.Merged {
		// Its side may forget the channel, and the other side repeat what it took for lost.
		maps.DeleteFunc(c.latest, func(s stream, _ int) bool { return s.channel == v.name })
	}
	if why.Code == reason.NodeLost {
		c.failf("is told that its own node is lost")
	}
	if why.Code == reason.Left && c.steady() && slices.ContainsFunc(v.outstanding, func(m *message) bool { return m.to == 0 }) {
		c.failf("leaves %s ahead of its own messages", v.name)
	}
}

func (c *client) peerJoined(v *view, e relay.PeerJoined) {
	for _, m := range v.members {
		if m.Key == e.Member.Key || m.ID == e.Member.ID || m.NameKey == e.Member.NameKey && m.Key != c.peer.Key() {
			c.failf("sees %q join %s beside %q, with the same key, id or name", e.Member.Name, v.name, m.Name)
		}
	}
	if e.IsMaster {
		if v.master != 0 {
			c.failf("sees a second master in %s", v.name)
		}
		v.master = e.Member.Key
	}
	v.members = append(v.members, e.Member)
}

func (c *client) peerLeft(v *view, e relay.PeerLeft) {
	at := v.find(e.Member.Key)
	if at < 0 {
		c.failf("sees a stranger leave %s", v.name)
		return
	}
	v.members = slices.Delete(v.members, at, at+1)
	v.outstanding = slices.DeleteFunc(v.outstanding, func(m *message) bool { return m.to == e.Member.Key })
	if v.master == e.Member.Key {
		v.master = 0
	}
	if other := c.world.clientOf(e.Member.Key); e.Reason.Code == reason.NodeLost && c.steady() && other.steady() && other.present() {
		c.failf("sees a false departure of %s from %s", other.label, v.name)
	}
}

func (w *world) clientOf(key channel.PeerKey) *client {
	return w.clients[slices.IndexFunc(w.clients, func(c *client) bool { return c.peer.Key() == key })]
}

func (c *client) Deliver(d *relay.Delivery) {
	w, v := c.world, c.view(d.Channel.ID)
	if v.find(d.From.Key) < 0 {
		c.failf("gets a message from a stranger in %s", v.name)
	}
	if d.Blast {
		return
	}
	m := w.messages[binary.BigEndian.Uint32(d.Messages[0].Payload)]
	w.tracef("%s gets message %d", c.label, m.id)
	from := stream{v.name, m.sender}
	if latest, ok := c.latest[from]; ok && m.id <= latest {
		c.failf("gets message %d after message %d of the same sender", m.id, latest)
	}
	if m.to != 0 && m.to != c.peer.Key() {
		c.failf("gets message %d, which is for someone else", m.id)
	}
	c.latest[from], c.got[m.id] = m.id, true
	if m.to != 0 {
		return
	}
	if c.steady() && m.sender.steady() {
		c.compare(v, m)
	}
	v.latest = m
	if m.sender == c {
		c.echoed(v, m)
	}
}

// compare checks that all receivers see one order of messages and roster changes.
func (c *client) compare(v *view, m *message) {
	// What a node saw just before it failed may have reached no other.
	if roster := v.roster(); m.witness == nil || !m.witness.steady() {
		m.witness = c
		m.roster = roster
		m.previous = v.latest
	} else {
		c.world.compared++
		if roster != m.roster {
			c.failf("has the roster %s at message %d, where another had %s", roster, m.id, m.roster)
		}
	}
	if m.previous != nil && v.latest != nil && v.latest != m.previous {
		c.failf("gets message %d after %d, where another got it after %d", m.id, v.latest.id, m.previous.id)
	}
}

// echoed notes who is owed the message, and the peer messages that went before it.
func (c *client) echoed(v *view, m *message) {
	at := slices.Index(v.outstanding, m)
	if at < 0 || !c.steady() {
		v.outstanding = v.outstanding[at+1:]
		return
	}
	for _, earlier := range v.outstanding[:at] {
		if earlier.to == 0 {
			c.failf("gets the echo of message %d, and never of %d", m.id, earlier.id)
			return
		}
		earlier.owed = append(earlier.owed, c.world.clientOf(earlier.to))
	}
	v.outstanding = v.outstanding[at+1:]
	for _, member := range v.members {
		m.owed = append(m.owed, c.world.clientOf(member.Key))
	}
}

// checkAtRest needs a world in which nothing has happened for a while.
func (w *world) checkAtRest() {
	for _, m := range w.messages {
		for _, c := range m.owed {
			if c.present() && c.steady() && m.sender.steady() && !c.got[m.id] {
				c.failf("never gets message %d", m.id)
			}
		}
		m.owed = nil
	}
	truth := map[string]*view{}
	for _, c := range w.presentClients() {
		if c.unanswered > 0 || !c.ready() {
			c.failf("is stuck, with %d requests unanswered", c.unanswered)
		}
		for _, v := range c.views {
			if truth[v.name] == nil {
				truth[v.name] = &view{master: v.master}
			}
			truth[v.name].members = append(truth[v.name].members, &channel.Member{Key: c.peer.Key()})
		}
	}
	for _, c := range w.presentClients() {
		for _, v := range c.views {
			c.checkViewAtRest(v, truth[v.name])
		}
	}
}

func (c *client) checkViewAtRest(v, truth *view) {
	if v.roster() != truth.roster() {
		c.failf("sees %s as %s, but it is %s", v.name, v.roster(), truth.roster())
		return
	}
	for _, m := range v.members {
		if other := c.world.clientOf(m.Key); other != c && !strings.HasPrefix(m.Name, other.peer.Name()) {
			c.failf("knows %s as %q, not %q", other.label, m.Name, other.peer.Name())
		}
	}
	if c.steady() && slices.ContainsFunc(v.outstanding, func(m *message) bool { return m.to == 0 }) {
		c.failf("never gets the echo of a message to %s", v.name)
	}
	v.outstanding, v.latest = nil, nil
}

func describe(event relay.Event) string {
	switch e := event.(type) {
	case relay.Joined:
		return fmt.Sprintf("joined %s as %x with %s", e.Channel.Name, e.Self.Key, (&view{members: e.Members, master: e.Master}).roster())
	case relay.PeerJoined:
		return fmt.Sprintf("%x (%s) joined %s, master: %v", e.Member.Key, e.Member.Name, e.Channel.Name, e.IsMaster)
	case relay.PeerRenamed:
		return fmt.Sprintf("%x is now %s in %s", e.Member.Key, e.Member.Name, e.Channel.Name)
	case relay.MasterChanged:
		return fmt.Sprintf("%x is the master of %s", e.Master.Key, e.Channel.Name)
	case relay.PeerLeft:
		return fmt.Sprintf("%x left %s: %s", e.Member.Key, e.Channel.Name, e.Reason.Code)
	}
	return fmt.Sprintf("%T%+v", event, event)
}
