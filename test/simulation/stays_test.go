package simulation

import (
	"encoding/binary"
	"slices"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A stay is a resumable member's time in a channel, as the channel's owners have logged it.
type stay struct {
	channel  string
	member   channel.PeerKey // its identity
	messages []int
}

// A stayLog is the observer of all nodes.
type stayLog struct {
	world *world
	open  []*stay
}

func (*stayLog) PeerConnected(relay.PeerInfo)                              {}
func (*stayLog) PeerDisconnected(relay.PeerInfo, reason.Reason)            {}
func (*stayLog) ServerMessages(relay.PeerInfo, bool, []relay.Message) bool { return false }

func (l *stayLog) MemberJoined(name relay.ChannelName, m *channel.Member) {
	if w := l.world; !slices.Contains(w.channels, name.Key) && !slices.Contains(w.matched, name.Key) {
		w.matched = append(w.matched, name.Key)
	}
	if m.Resumable() {
		l.end(name, m)
		l.open = append(l.open, &stay{channel: name.Key, member: m.Identity()})
	}
}

func (l *stayLog) end(name relay.ChannelName, m *channel.Member) *stay {
	at := slices.IndexFunc(l.open, func(s *stay) bool { return s.channel == name.Key && s.member.SamePeer(m.Key) })
	if at < 0 {
		return nil
	}
	ended := l.open[at]
	l.open = slices.Delete(l.open, at, at+1)
	return ended
}

func (l *stayLog) MemberLeft(name relay.ChannelName, m *channel.Member, why reason.Reason) {
	ended := l.end(name, m)
	removals := []reason.Code{reason.Kicked, reason.MasterLeft, reason.NameTaken, reason.ChannelFull, reason.Upgrading}
	if ended != nil && slices.Contains(removals, why.Code) {
		c := l.world.clientOf(m.Key)
		c.removedStays = append(c.removedStays, ended)
	}
}

func (l *stayLog) ChannelMessages(name relay.ChannelName, d *relay.Delivery, _ *channel.Member) {
	if d.Blast {
		return
	}
	for _, s := range l.open {
		if s.channel != name.Key {
			continue
		}
		for i := range d.Messages {
			s.messages = append(s.messages, int(binary.BigEndian.Uint32(d.Messages[i].Payload)))
		}
	}
}

// wasNeverShownStayWith allows for a member that is removed before its client has heard
// of its joining. The client is owed nothing of that stay, unless it was shown some of it.
func (c *client) wasNeverShownStayWith(m *message) bool {
	return slices.ContainsFunc(c.removedStays, func(s *stay) bool {
		return slices.Contains(s.messages, m.id) && !slices.ContainsFunc(s.messages, func(id int) bool { return c.got[id] })
	})
}
