package simulation

import (
	"slices"
	"strconv"
	"strings"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	pool      = "duel"
	matchSize = 3
)

// A call is a request with an id, as docs/reference/protocols/channels.md describes them.
type call struct {
	id     uint64
	client *client
	verb   string
	view   *view // nil for a call that enters a channel
	do     func(*relay.Peer, relay.ChannelID)

	answered      bool
	refusal       reason.Reason
	refusedAtOnce bool // so the answer was no part of the channel's log
	// optional says that the client no longer waits for an answer, and void that it must get none.
	optional, void bool
	seenBy         []*client // those that were told of its write
}

func (c *client) newCall(verb string, v *view) *call {
	w := c.world
	k := &call{id: uint64(len(w.calls) + 1), client: c, verb: verb, view: v}
	w.calls = append(w.calls, k)
	return k
}

// values returns properties that name the call.
func (k *call) values() map[string]string {
	return map[string]string{writeKey: strconv.FormatUint(k.id, 10)}
}

func (c *client) enter(name string) {
	k := c.newCall("enter", nil)
	asked := relay.EnterRequest{ID: k.id, Name: name, Mine: k.values(), Properties: k.values()}
	asked.Options = &channel.Options{MaxPeers: 4 + c.world.random.IntN(4), Master: channel.MasterOldest}
	c.ask("enter", name, nil, func(p *relay.Peer, _ relay.ChannelID) { p.Enter(asked) })
}

func (c *client) match() {
	k := c.newCall("match", nil)
	asked := relay.EnterRequest{ID: k.id, Name: pool, Mine: k.values()}
	asked.Options = &channel.Options{MaxPeers: matchSize, Master: channel.MasterOldest}
	c.ask("match", pool, nil, func(p *relay.Peer, _ relay.ChannelID) { p.Match(asked) })
}

func isMatch(v *view) bool { return strings.HasPrefix(v.name, pool+"-") }

// matchCodes draws only codes whose channels fall into the shards that the links carry.
type matchCodes struct{ world *world }

func (m matchCodes) Uint64() uint64 {
	for {
		value := m.world.random.Uint64()
		if m.world.shards.Has(cluster.ShardOf(pool + "-" + strings.ToLower(channel.Code(value)))) {
			return value
		}
	}
}

// changeState makes one of the requests that travel among a channel's messages.
func (c *client) changeState(v *view, other *channel.Member) {
	w := c.world
	switch roll := w.random.IntN(20); {
	case roll < 9:
		c.count(v)
	case roll < 17:
		c.write(v, roll < 13)
	case roll < 19:
		k, locked := c.newCall("lock", v), w.chance(0.4)
		c.post(k, func(p *relay.Peer, id relay.ChannelID) { p.SetLocked(id, k.id, locked) })
	default:
		k := c.newCall("hand over", v)
		c.post(k, func(p *relay.Peer, id relay.ChannelID) { p.MakeMaster(id, k.id, other.ID) })
	}
}

func (c *client) count(v *view) {
	k := c.newCall("count", v)
	write := relay.PropertyWrite{Changes: k.values(), Expect: map[string]string{counterKey: "null"}}
	if count := v.state.count(); count > 0 {
		write.Expect[counterKey] = strconv.Itoa(count)
	}
	write.Changes[counterKey] = strconv.Itoa(v.state.count() + 1)
	c.post(k, func(p *relay.Peer, id relay.ChannelID) { p.SetProperties(id, k.id, write) })
}

// write expects nothing, so only the relay keeps it from taking effect twice.
func (c *client) write(v *view, own bool) {
	w := c.world
	k := c.newCall("write", v)
	write := relay.PropertyWrite{Changes: k.values()}
	write.Changes[pick(w, []string{"x", "y"})] = pick(w, []string{"1", `"two"`, "null"})
	set := (*relay.Peer).SetProperties
	if own {
		set = (*relay.Peer).SetOwnProperties
	}
	c.post(k, func(p *relay.Peer, id relay.ChannelID) { set(p, id, k.id, write) })
}

func (c *client) post(k *call, do func(*relay.Peer, relay.ChannelID)) {
	c.world.tracef("%s calls %d to %s in %s", c.label, k.id, k.verb, k.view.name)
	k.do = do
	k.view.calls = append(k.view.calls, k)
	if c.session == nil {
		do(c.peer, k.view.id)
		return
	}
	c.session.keep(k.view, &message{call: k})
}

func (c *client) noteAnswer(id uint64, refusal reason.Reason) *call {
	k := c.world.calls[id-1]
	if k.client != c || k.answered || k.void {
		c.failf("gets a second answer to request %d, or one that it must not get", id)
	}
	k.answered, k.refusal = true, refusal
	return k
}

func (c *client) takeAnswer(e relay.Answered) {
	k := c.noteAnswer(e.RequestID, e.Reason)
	if k.view == nil {
		c.refusedEntry(k)
		return
	}
	k.refusedAtOnce = e.Channel.ID == 0
	k.view.calls = slices.DeleteFunc(k.view.calls, func(other *call) bool { return other == k })
	isWrite := k.verb == "count" || k.verb == "write"
	if isWrite && e.Reason.IsZero() && c.steady() && !slices.Contains(k.seenBy, c) {
		c.failf("is told that request %d has succeeded, and has not seen its write", k.id)
	}
}

func (c *client) refusedEntry(k *call) {
	c.answered(true)
	if c.session != nil {
		c.session.request = nil
	}
	if k.verb == "match" && k.refusal.Code != reason.Upgrading && c.steady() {
		c.failf("finds no match: %v", k.refusal)
	}
}

func (c *client) entered(v *view, id uint64) {
	k := c.noteAnswer(id, reason.Reason{})
	if k.verb != "match" {
		return
	}
	c.world.matches++
	if !isMatch(v) || v.state.MaxPeers != matchSize {
		c.failf("is matched into %s, which is for %d", v.name, v.state.MaxPeers)
	}
}

// reviewCalls follows a resume. A call that was refused at once is not sent again, and
// one that the relay has taken without an answer gets none. That needs a refusal or a gap.
func (s *session) reviewCalls(v *view) {
	c := s.client
	v.kept = slices.DeleteFunc(v.kept, func(m *message) bool { return m.call != nil && m.call.refusedAtOnce })
	v.calls = slices.DeleteFunc(v.calls, func(k *call) bool {
		if slices.ContainsFunc(v.kept, func(m *message) bool { return m.call == k }) {
			return false
		}
		if k.verb != "hand over" && c.steady() {
			c.failf("has resumed without an answer to request %d, which the relay has taken", k.id)
		}
		k.optional, k.void = true, true
		return true
	})
}

func (w *world) checkCallsAtRest() {
	for _, k := range w.calls[w.checkedCalls:] {
		c := k.client
		if c.present() && !k.answered && !k.optional {
			c.failf("never gets an answer to request %d", k.id)
		}
		if !k.refusal.IsZero() && c.steady() && slices.ContainsFunc(k.seenBy, (*client).steady) {
			c.failf("is refused request %d with %s, but it has taken effect", k.id, k.refusal.Code)
		}
	}
	w.checkedCalls = len(w.calls)
}
