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
	latestSent  *message
	// heard has each member's latest message, since it or this client was last said to have been gone.
	heard map[uint16]*message
	away  map[uint16]bool

	// rejoining is the member that has just left with merged, and so is about to join again.
	rejoining uint16

	state      state
	calls      []*call // without an answer
	writesSeen map[uint64]bool

	place
}

func (v *view) setAway(ids []uint16) {
	v.away = map[uint16]bool{}
	for _, id := range ids {
		v.away[id] = true
	}
}

// excuseSent notes that the messages so far to one peer, or with nil to any, may have found nobody.
func (v *view) excuseSent(to *client) {
	for m := v.latestSent; m != nil; m = m.earlier {
		m.allGone = m.allGone || to == nil
		if slices.Contains(m.to, to) {
			m.gone = append(m.gone, to)
		}
	}
}

// start takes the roster of a Joined.
func (v *view) start(e relay.Joined) {
	v.id = e.Channel.ID
	v.members = slices.Clone(e.Members)
	v.master = e.Master
	v.heard = map[uint16]*message{}
	v.setAway(nil)
	v.state = stateOf(channel.View{})
	v.writesSeen = map[uint64]bool{}
}

func (v *view) find(key channel.PeerKey) int {
	return slices.IndexFunc(v.members, func(m *channel.Member) bool { return m.Key.SamePeer(key) })
}

func (v *view) findID(id uint16) int {
	return slices.IndexFunc(v.members, func(m *channel.Member) bool { return m.ID == id })
}

// roster leaves out the order, which a merge may change.
func (v *view) roster() string {
	keys := make([]channel.PeerKey, 0, maxClients)
	for _, m := range v.members {
		keys = append(keys, m.Key.On(0))
	}
	slices.Sort(keys)
	text := make([]byte, 0, 512)
	for _, key := range keys {
		text = append(strconv.AppendUint(text, uint64(key), 16), ' ')
	}
	return string(strconv.AppendUint(append(text, "under "...), uint64(v.master.On(0)), 16))
}

// rosterSum stands in for roster where each delivery is checked.
func (v *view) rosterSum() uint64 {
	sum := uint64(uint32(v.master))
	for _, m := range v.members {
		mixed := uint64(uint32(m.Key)) * 0x9e3779b97f4a7c15
		sum += mixed ^ mixed>>29
	}
	return sum
}

func (c *client) failf(format string, args ...any) {
	c.world.failf("%s: %s", c.label, fmt.Sprintf(format, args...))
}

func (c *client) viewOrNil(id relay.ChannelID) *view {
	for _, v := range c.views {
		if v.id == id {
			return v
		}
	}
	return nil
}

// view returns a throwaway if the client is not in the channel, which breaks a promise.
func (c *client) view(id relay.ChannelID) *view {
	if v := c.viewOrNil(id); v != nil {
		return v
	}
	c.failf("hears of channel %d without being in it", id)
	v := new(view)
	v.start(relay.Joined{})
	return v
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
	if c.notifyState(event) {
		return
	}
	switch e := event.(type) {
	case relay.Joined:
		c.answered(e.Asked)
		if slices.ContainsFunc(c.views, func(v *view) bool { return v.id == e.Channel.ID || strings.EqualFold(v.name, e.Channel.Name) }) {
			c.failf("joins %s twice", e.Channel.Name)
		}
		v := &view{name: strings.ToLower(e.Channel.Name)}
		v.start(e)
		c.startState(v)
		c.views = append(c.views, v)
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
		v.master = masterOf(e)
		if v.master != 0 && v.find(v.master) < 0 {
			c.failf("hears that a stranger is the master")
		}
	case relay.PeerAway:
		c.setAway(c.view(e.Channel.ID), e.Member, true)
	case relay.PeerBack:
		c.setAway(c.view(e.Channel.ID), e.Member, false)
	default:
		c.answered(true)
	}
}

func (c *client) setAway(v *view, m *channel.Member, away bool) {
	if v.find(m.Key) < 0 || v.away[m.ID] == away {
		c.failf("hears that %q is away: %v, which is no news or of a stranger", m.Name, away)
	}
	v.away[m.ID] = away
}

// missed starts a view again, after its client has been told of a gap.
func (c *client) missed(v *view, e relay.Joined) {
	c.world.tracef("%s has missed a part, and %s", c.label, describe(e))
	v.start(e)
	c.startState(v)
	v.excuseSent(nil)
	v.latest, v.outstanding = nil, nil
	c.forgetStreams(v)
}

// forgetStreams allows for the other side of a split, which may repeat what it took for lost.
func (c *client) forgetStreams(v *view) {
	maps.DeleteFunc(c.latest, func(s stream, _ int) bool { return s.channel == v.name })
}

func (c *client) isIn(name string) bool {
	return slices.ContainsFunc(c.views, func(v *view) bool { return v.name == name })
}

func (c *client) left(v *view, why reason.Reason) {
	v.excuseSent(nil)
	for _, k := range v.calls {
		k.optional = c.session != nil // its session forgets what it has kept for the channel
	}
	c.views = slices.DeleteFunc(c.views, func(other *view) bool { return other == v })
	if !c.steady() && why.Code != reason.Merged {
		c.forgetStreams(v)
	}
	if why.Code == reason.NodeLost {
		c.failf("is told that its own node is lost")
	}
	if why.Code == reason.Left && c.steady() && slices.ContainsFunc(v.outstanding, func(m *message) bool { return m.to == nil }) {
		c.failf("leaves %s ahead of its own messages", v.name)
	}
}

func (c *client) peerJoined(v *view, e relay.PeerJoined) {
	for _, m := range v.members {
		if m.Key == e.Member.Key || m.ID == e.Member.ID || m.NameKey == e.Member.NameKey && m.ID != c.peer.ID() {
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
	c.addMemberState(v, e.Member)
	v.rejoining = 0
}

func (c *client) peerLeft(v *view, e relay.PeerLeft) {
	at := v.find(e.Member.Key)
	if at < 0 {
		c.failf("sees a stranger leave %s", v.name)
		return
	}
	v.members = slices.Delete(v.members, at, at+1)
	v.state.forget(e.Member.ID)
	if e.Reason.Code == reason.Merged {
		v.rejoining = e.Member.ID
	}
	c.checkLastMessages(v, e)
	delete(v.heard, e.Member.ID)
	if !c.steady() && c.world.clientOf(e.Member.Key).resumes() {
		c.mayRepeat[stream{v.name, c.world.clientOf(e.Member.Key)}] = true
	}
	delete(v.away, e.Member.ID)
	other := c.world.clientOf(e.Member.Key)
	v.excuseSent(other)
	if v.master.SamePeer(e.Member.Key) {
		v.master = 0
	}
	unasked := slices.Contains([]reason.Code{reason.NodeLost, reason.ResumeExpired, reason.Upgrading}, e.Reason.Code) ||
		e.Reason.Code == reason.Merged && other.resumes()
	// An older node ends a held seat that its client has not heard of yet, as it does any held seat.
	if e.Reason.Code == reason.Upgrading && !other.isIn(v.name) {
		return
	}
	// A thawed node's copy brings back a channel that has ended meanwhile, and with it seats that were given up.
	if e.Reason.Code == reason.ResumeExpired && other.visited[v.name] && !other.isIn(v.name) && c.world.hasThawedNode {
		return
	}
	if unasked && c.steady() && other.steady() && other.present() {
		c.failf("sees a false departure of %s from %s: %s", other.label, v.name, e.Reason.Code)
	}
}

func (c *client) Deliver(d *relay.Delivery) {
	w, v := c.world, c.view(d.Channel.ID)
	if v.find(d.From.Key) < 0 {
		c.failf("gets a message from a stranger in %s", v.name)
	}
	if d.Blast {
		return
	}
	for i := range d.Messages {
		c.receive(v, d.From, w.messages[binary.BigEndian.Uint32(d.Messages[i].Payload)])
	}
}

// checkNoGap holds under any fault: a message may be lost only if its receiver
// was told so, by the sender's leaving or by missing a part of the channel. For a
// message to one peer, it is enough that the sender is told that the peer had gone.
func (c *client) checkNoGap(v *view, sender *channel.Member, m *message) {
	before := v.heard[sender.ID]
	v.heard[sender.ID] = m
	if before == nil {
		return
	}
	for skipped := m.earlier; skipped != nil && skipped.id > before.id; skipped = skipped.earlier {
		switch {
		case skipped.to == nil:
			c.failf("gets message %d after %d, and is not told that %d is lost", m.id, before.id, skipped.id)
		case slices.Contains(skipped.to, c):
			c.passedOverBy = append(c.passedOverBy, skipped)
		}
	}
}

// checkLastMessages holds under any fault: a member that is said to have left by its own will has been heard to the end.
func (c *client) checkLastMessages(v *view, e relay.PeerLeft) {
	last := v.heard[e.Member.ID]
	if last == nil || e.Reason.Code != reason.Left && e.Reason.Code != reason.ClientClosed {
		return
	}
	for m := last.later; m != nil; m = m.later {
		if m.to == nil {
			c.failf("sees %s leave with %s, and is not told that message %d is lost", m.sender.label, e.Reason.Code, m.id)
		}
	}
}

func (c *client) receive(v *view, sender *channel.Member, m *message) {
	if c.world.trace != nil { // boxing the arguments would cost more than the checks
		c.world.tracef("%s gets message %d", c.label, m.id)
	}
	c.checkNoGap(v, sender, m)
	from := stream{v.name, m.sender}
	// A merged node knows a resumed sender's repeats by their numbers, which link version 1 does not carry.
	excused := c.mayRepeat[from] && c.world.hasOldNode() && !c.steady()
	if latest, ok := c.latest[from]; ok && m.id <= latest && !excused {
		c.failf("gets message %d after message %d of the same sender", m.id, latest)
	}
	if m.to != nil && !slices.Contains(m.to, c) {
		c.failf("gets message %d, which is for someone else", m.id)
	}
	c.latest[from], c.got[m.id] = m.id, true
	if m.to != nil {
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
	if roster := v.rosterSum(); m.witness == nil || !m.witness.steady() {
		m.witness = c
		m.roster = roster
		m.state = v.state.checksum()
		m.previous = v.latest
	} else {
		c.world.compared++
		if roster != m.roster {
			c.failf("has the roster %s at message %d, where %s had another", v.roster(), m.id, m.witness.label)
		}
		if v.state.checksum() != m.state {
			c.failf("has the state %s at message %d, where %s had another", v.state.text(), m.id, m.witness.label)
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
		if earlier.to == nil {
			c.failf("gets the echo of message %d, and never of %d", m.id, earlier.id)
			return
		}
		earlier.owed = slices.DeleteFunc(slices.Clone(earlier.to), func(to *client) bool { return slices.Contains(earlier.gone, to) })
	}
	v.outstanding = v.outstanding[at+1:]
	for _, member := range v.members {
		m.owed = append(m.owed, c.world.clientOf(member.Key))
	}
}

// checkAtRest needs a world in which nothing has happened for a while.
func (w *world) checkAtRest() {
	for _, c := range w.clients {
		for _, m := range c.passedOverBy {
			if m.sender.present() && !m.allGone && !slices.Contains(m.gone, c) {
				c.failf("is passed over by message %d, and nobody is told", m.id)
			}
		}
		c.passedOverBy = nil
	}
	w.checkCallsAtRest()
	for _, m := range w.messages {
		for _, c := range m.owed {
			if c.present() && c.steady() && m.sender.steady() && !c.got[m.id] && !c.wasNeverShownStayWith(m) {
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
				truth[v.name] = &view{master: v.master, state: v.state}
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
	if v.state.text() != truth.state.text() {
		c.failf("has the state %s of %s, where another has %s", v.state.text(), v.name, truth.state.text())
	}
	c.checkSize(v)
	for _, m := range v.members {
		if other := c.world.clientOf(m.Key); other != c && !strings.HasPrefix(m.Name, other.peer.Name()) {
			c.failf("knows %s as %q, not %q", other.label, m.Name, other.peer.Name())
		}
	}
	for _, m := range v.members {
		if v.away[m.ID] {
			c.failf("takes %q to be away", m.Name)
		}
	}
	if c.resumes() && len(v.kept) > 0 {
		c.failf("is never told that its messages to %s are safe", v.name)
	}
	if c.steady() && slices.ContainsFunc(v.outstanding, func(m *message) bool { return m.to == nil }) {
		c.failf("never gets the echo of a message to %s", v.name)
	}
	v.outstanding, v.latest = nil, nil
}

func masterOf(e relay.MasterChanged) channel.PeerKey {
	if e.Master == nil {
		return 0
	}
	return e.Master.Key
}
