package simulation

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"strconv"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

const (
	// counterKey is written only by compare-and-set, one step at a time.
	counterKey = "count"
	// writeKey is in every write, and has the id of its request.
	writeKey = "write"
)

// A state is what a client knows of a channel beside its roster.
type state struct {
	channel.Admission
	// stores has the members' properties by id, and the channel's under zero.
	stores map[uint16]map[string]string
	sum    uint32 // of the text, or zero if that has changed
}

func stateOf(v channel.View) state {
	s := state{Admission: v.Admission, stores: map[uint16]map[string]string{}}
	s.write(0, v.Properties)
	for id, properties := range v.Members {
		s.write(id, properties)
	}
	return s
}

func (s *state) write(id uint16, changes map[string]string) {
	s.sum = 0
	store := s.stores[id]
	if store == nil {
		store = map[string]string{}
	}
	maps.Copy(store, changes)
	maps.DeleteFunc(store, func(_, value string) bool { return value == "null" })
	s.stores[id] = store
	if len(store) == 0 {
		s.forget(id)
	}
}

func (s *state) forget(id uint16) {
	s.sum = 0
	delete(s.stores, id)
}

func (s *state) text() string { return fmt.Sprintf("%+v %v", s.Admission, s.stores) }

// checksum stands in for text where each delivery is checked.
func (s *state) checksum() uint32 {
	if s.sum == 0 {
		for id, store := range s.stores {
			for key, value := range store {
				s.sum += crc32.ChecksumIEEE([]byte(key+value)) * (2*uint32(id) + 1)
			}
		}
	}
	if s.Locked {
		return ^(s.sum + uint32(s.MaxPeers))
	}
	return s.sum + uint32(s.MaxPeers)
}

func (s *state) count() int {
	count, _ := strconv.Atoi(s.stores[0][counterKey]) // an absent counter is at zero
	return count
}

func (c *client) parse(object []byte) map[string]string {
	var raw map[string]json.RawMessage
	if err := json.Unmarshal(object, &raw); err != nil {
		c.failf("is sent the properties %s: %v", object, err)
	}
	values := make(map[string]string, len(raw))
	for key, value := range raw {
		values[key] = string(value)
	}
	return values
}

// notifyState takes the events about a channel's state, and reports whether this was one.
func (c *client) notifyState(event relay.Event) bool {
	switch e := event.(type) {
	case relay.ChannelState:
		c.takeState(e)
	case relay.PeerJoining:
		c.joining = &e
	case relay.PropertiesChanged:
		c.propertiesChanged(c.view(e.Channel.ID), e)
	case relay.LockChanged:
		c.view(e.Channel.ID).state.Locked = e.Locked
	case relay.MaxPeersChanged:
		c.view(e.Channel.ID).state.MaxPeers = e.MaxPeers
	case relay.Answered:
		c.takeAnswer(e)
	default:
		return false
	}
	return true
}

// takeState keeps the state for the Joined that follows, unless it comes alone after a merge.
func (c *client) takeState(e relay.ChannelState) {
	v := c.viewOrNil(e.Channel.ID)
	if v == nil {
		c.nextState = &e
		return
	}
	if c.resumes() {
		c.failf("is resumable, and is sent the state of %s alone", v.name)
	}
	before := v.state
	v.state = stateOf(e.View)
	v.writesSeen = map[uint64]bool{}
	if own := c.peer.ID(); !maps.Equal(before.stores[own], v.state.stores[own]) && c.world.oldShare == 0 {
		c.failf("had the properties %v before a merge, and has %v", before.stores[own], v.state.stores[own])
	}
	if before.count() != v.state.count() {
		c.checkCounterMayJump(v)
	}
	c.checkSize(v)
}

// startState follows the Joined of a view.
func (c *client) startState(v *view) {
	e := c.nextState
	c.nextState = nil
	if e == nil || e.Channel.ID != v.id {
		c.failf("joins %s without its state", v.name)
		return
	}
	v.state = stateOf(e.View)
	c.visited[v.name] = true
	if e.RequestID != 0 {
		c.entered(v, e.RequestID)
	}
	c.checkSize(v)
}

// addMemberState follows a PeerJoined.
func (c *client) addMemberState(v *view, m *channel.Member) {
	if e := c.joining; e != nil {
		if e.Peer != m.ID || e.Channel.ID != v.id {
			c.failf("is sent the properties of %x, and then %x joins", e.Peer, m.ID)
		}
		v.state.write(m.ID, c.parse(e.Properties))
		c.joining = nil
	}
	// A merging client hears of the new members before it hears of the new limit and lock.
	if !c.steady() && !c.resumes() {
		return
	}
	c.checkSize(v)
	if v.rejoining == m.ID {
		return
	}
	if limit := v.state.MaxPeers; limit > 0 && len(v.members) > limit {
		c.failf("sees %s overfull after a join, with %d members of %d", v.name, len(v.members), limit)
	}
	if other := c.world.clientOf(m.Key); v.state.Locked && other.steady() && !other.seatedIn[v.name] {
		c.failf("sees %s pass the lock of %s", other.label, v.name)
	}
}

// checkSize spares the declared channel, where an edit may lower the limit and removes nobody.
func (c *client) checkSize(v *view) {
	if limit := v.state.MaxPeers; limit > 0 && len(v.members) > limit && v.name != c.world.channels[0] {
		c.failf("sees %s overfull, with %d members of %d", v.name, len(v.members), limit)
	}
}

func (c *client) propertiesChanged(v *view, e relay.PropertiesChanged) {
	changes := c.parse(e.Changes)
	if e.Peer != 0 && v.findID(e.Peer) < 0 || e.By != 0 && v.findID(e.By) < 0 {
		c.failf("hears of a stranger's properties or write in %s", v.name)
	}
	before := v.state.count()
	v.state.write(e.Peer, changes)
	_, counts := changes[counterKey]
	if e.By == 0 {
		clear(v.writesSeen) // the other side's history goes on from here
		if counts {
			c.checkCounterMayJump(v)
		}
		return
	}
	if counts {
		c.world.steps++
		if v.state.count() != before+1 {
			c.failf("sees the counter of %s go from %d to %d", v.name, before, v.state.count())
		}
	}
	id, _ := strconv.ParseUint(changes[writeKey], 10, 64)
	if v.writesSeen[id] {
		c.failf("sees request %d take effect twice", id)
	}
	v.writesSeen[id] = true
	call := c.world.calls[id-1]
	call.seenBy = append(call.seenBy, c)
}

// checkCounterMayJump fails on a side that has stayed whole. Only the winner of a merge, or an older node, overrules it.
func (c *client) checkCounterMayJump(v *view) {
	w := c.world
	if w.hasOldNode() || !c.steady() {
		return
	}
	for _, other := range w.clients {
		if !other.steady() && other.visited[v.name] {
			return
		}
	}
	c.failf("sees the counter of %s jump to %d, though nobody was cut off", v.name, v.state.count())
}
