package control

import (
	"context"
	"math"
	"strings"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

const channelsService = "control.channels"

// A ChannelFilter narrows a list of channels. Names match under any spelling.
type ChannelFilter struct {
	// Prefix is the start of the name, and Search any part of it.
	Prefix, Search string
	// Node is the owner's name.
	Node string
	// BusiestFirst sorts by the number of members. The default is by folded name.
	BusiestFirst bool
}

// Channels lists the channels that have members or wait for some, hidden ones included.
func (c *Control) Channels(ctx context.Context, filter ChannelFilter, paging Paging) (adminv1.Page[adminv1.Channel], error) {
	filter.Prefix, filter.Search = channel.Fold(filter.Prefix), channel.Fold(filter.Search)
	return listLive[adminv1.Channel](ctx, c, channelsService, filter, filter.Node, paging)
}

func (c *Control) localChannels(_ context.Context, q query[ChannelFilter]) (partialPage[adminv1.Channel], error) {
	owned, served := c.hub.OwnedChannels()
	part := selectChannels(owned, c.network.Name(), q)
	part.Served = &served
	return part, nil
}

func selectChannels(owned []relay.ChannelSummary, owner string, q query[ChannelFilter]) partialPage[adminv1.Channel] {
	f, chosen := q.Filter, selection[*relay.ChannelSummary]{window: q.Window}
	for i := range owned {
		s := &owned[i]
		if !strings.HasPrefix(s.Key, f.Prefix) || !strings.Contains(s.Key, f.Search) || !matchesFilter(f.Node, owner) {
			continue
		}
		at := position{Text: s.Key}
		if f.BusiestFirst {
			at.Rank = math.MaxUint64 - uint64(s.Peers)
		}
		chosen.add(at, s)
	}
	return partialPageOf(&chosen, func(s *relay.ChannelSummary) adminv1.Channel {
		return adminv1.Channel{
			Key: s.Key, Name: channel.UTF8(s.Name), Owner: owner, Peers: s.Peers, Master: channel.UTF8(s.Master),
			Hidden: s.Hidden, MaxPeers: s.MaxPeers, Locked: s.Locked, RulesUID: s.RulesUID, RulesGeneration: s.RulesGeneration,
		}
	})
}

// matchesFilter reports whether value is the wanted one. An empty filter matches every value.
func matchesFilter(wanted, value string) bool { return wanted == "" || wanted == value }
