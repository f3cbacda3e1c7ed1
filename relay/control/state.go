package control

import (
	"cmp"
	"context"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// MaxRequestBytes returns how much content a call may need: a message, or all of a channel's properties and as much to expect.
func (c *Control) MaxRequestBytes() int {
	return max(c.MaxMessageBytes(), 2*c.hub.Limits().MaxChannelPropertyBytes)
}

// Create creates a channel that waits for its members.
func (c *Control) Create(ctx context.Context, asked adminv1.NewChannel) error {
	properties, badProperties := parseProperties("properties", asked.Properties)
	master, badMaster := channel.ParseMasterRule(cmp.Or(asked.Rules.Master, channel.MasterOldest.Word()))
	writers, badWriters := channel.ParseWriterRule(cmp.Or(asked.Rules.Writers, channel.WritersMembers.Word()))
	if refusal := cmp.Or(badProperties, badMaster, badWriters); !refusal.IsZero() {
		return refusal
	}
	op := channel.Create{
		Hidden: asked.Rules.Hidden, AutoClose: asked.AutoClose, Locked: asked.Locked, Properties: properties,
		Options: channel.Options{
			MaxPeers: asked.Rules.MaxPeers, Master: master, Writers: writers, Listed: asked.Rules.Listed, WaitSeconds: asked.WaitSeconds,
		},
	}
	return onChannel(ctx, asked.Channel, func(ctx context.Context, name string) error {
		op.Name = name
		return c.hub.CreateChannel(ctx, op)
	})
}

// Channel returns a channel as it is after all actions that have returned, on any node.
func (c *Control) Channel(ctx context.Context, channelName string) (state adminv1.ChannelState, err error) {
	err = onChannel(ctx, channelName, func(ctx context.Context, name string) error {
		details, err := c.hub.ReadChannel(ctx, name)
		if err == nil {
			state = stateOf(details)
		}
		return err
	})
	return state, err
}

func stateOf(d *relay.ChannelDetails) adminv1.ChannelState {
	state := adminv1.ChannelState{
		Channel: channel.UTF8(d.Name), WaitSeconds: d.Options.WaitSeconds, Pool: channel.UTF8(d.Options.Pool),
		Rules: adminv1.ChannelRules{
			MaxPeers: d.MaxPeers, Master: d.MasterRule.Word(), Writers: d.Writers.Word(), Listed: d.Options.Listed, Hidden: d.Hidden,
		},
		Properties: d.Properties.AppendJSON(nil), Locked: d.Locked, Members: []adminv1.Member{},
	}
	for _, m := range d.Roster {
		peer := adminv1.Peer{
			Key: FormatPeerKey(m.Identity()), ID: m.ID, Name: channel.UTF8(m.Name), Protocol: m.Protocol.String(), Master: m.Key == d.Master,
		}
		state.Members = append(state.Members, adminv1.Member{Peer: peer, Properties: d.Members[m.ID].AppendJSON(nil)})
	}
	return state
}

// SetProperties writes a channel's or a member's properties, all or none.
func (c *Control) SetProperties(ctx context.Context, asked adminv1.PropertyWrite) (err error) {
	if len(asked.Changes) == 0 || string(asked.Changes) == property.Null {
		return reason.InvalidRequest.Because("the changes are missing")
	}
	changes, badChanges := parseProperties("changes", asked.Changes)
	expect, badExpect := parseProperties("expect", asked.Expect)
	if refusal := cmp.Or(badChanges, badExpect); !refusal.IsZero() {
		return refusal
	}
	var member channel.PeerKey
	if asked.Peer != "" {
		member, err = parseMemberKey(asked.Peer)
		if err != nil {
			return err
		}
	}
	return onChannel(ctx, asked.Channel, func(ctx context.Context, name string) error {
		return c.hub.SetProperties(ctx, name, member, relay.PropertyWrite{Changes: changes, Expect: expect})
	})
}

// SetLocked refuses or admits further joins.
func (c *Control) SetLocked(ctx context.Context, channelName string, locked bool) error {
	return onChannel(ctx, channelName, func(ctx context.Context, name string) error { return c.hub.SetLocked(ctx, name, locked) })
}

// SetMaster makes a member the channel's master.
func (c *Control) SetMaster(ctx context.Context, channelName, peer string) error {
	member, err := parseMemberKey(peer)
	if err != nil {
		return err
	}
	return onChannel(ctx, channelName, func(ctx context.Context, name string) error { return c.hub.SetMaster(ctx, name, member) })
}

// parseMemberKey refuses the key zero, which the hub would take for the channel itself.
func parseMemberKey(text string) (channel.PeerKey, error) {
	key, err := parsePeerKey(text)
	if err == nil && key == 0 {
		return 0, noSuchPeer()
	}
	return key, err
}

func parseProperties(field string, text []byte) (property.Map, reason.Reason) {
	m, refusal := property.Parse(text)
	if !refusal.IsZero() {
		return nil, refusal.Code.Because("%s: %s", field, refusal.Text)
	}
	return m, reason.Reason{}
}
