package control

import (
	"context"
	"iter"
	"net/netip"
	"strconv"
	"strings"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const peersService = "control.peers"

// A ClientFilter narrows a list of peers or of disconnects.
type ClientFilter struct {
	// Name is the whole name, under any spelling.
	Name string
	// Search is any part of the name or the address, or the id.
	Search         string
	Node, Protocol string
}

// A PeerFilter narrows a list of peers.
type PeerFilter struct {
	ClientFilter
	Channel string
}

// Peers lists the connected peers.
func (c *Control) Peers(ctx context.Context, filter PeerFilter, paging Paging) (adminv1.Page[adminv1.Peer], error) {
	if err := filter.normalise(); err != nil {
		return adminv1.Page[adminv1.Peer]{}, err
	}
	filter.Channel = channel.Fold(filter.Channel)
	return listLive[adminv1.Peer](ctx, c, peersService, filter, filter.Node, paging)
}

func (f *ClientFilter) normalise() error {
	f.Name = channel.Fold(f.Name)
	f.Search = channel.Fold(f.Search)
	f.Protocol = strings.ToLower(f.Protocol)
	var known []string
	for protocol := channel.Lacewing; protocol <= channel.Telehash; protocol++ {
		if matchesFilter(f.Protocol, protocol.String()) {
			return nil
		}
		known = append(known, protocol.String())
	}
	return reason.InvalidRequest.Because("the protocol must be one of %s", strings.Join(known, ", "))
}

func (f *ClientFilter) matches(node, protocol, name string, id uint16, addr netip.AddrPort) bool {
	if !matchesFilter(f.Node, node) || !matchesFilter(f.Protocol, protocol) || f.Name != "" && f.Name != channel.Fold(name) {
		return false
	}
	return f.Search == "" || f.Search == strconv.Itoa(int(id)) ||
		strings.Contains(formatAddr(addr), f.Search) || strings.Contains(channel.Fold(name), f.Search)
}

func (c *Control) localPeers(_ context.Context, q query[PeerFilter]) (partialPage[adminv1.Peer], error) {
	node, chosen := c.network.Name(), selection[*relay.Peer]{window: q.Window}
	peers, master := c.peersIn(q.Filter.Channel)
	for p := range peers {
		if info := p.Info(); q.Filter.matches(node, info.Protocol.String(), info.Name, info.ID, info.Addr) {
			chosen.add(position{Rank: uint64(info.Key)}, p)
		}
	}
	return partialPageOf(&chosen, func(p *relay.Peer) adminv1.Peer {
		info := p.Info()
		peer := adminv1.Peer{
			Key: FormatPeerKey(info.Key), ID: info.ID, Name: channel.UTF8(info.Name), Protocol: info.Protocol.String(),
			Address: formatAddr(info.Addr), Node: node, Since: info.Since, Master: info.Key == master,
		}
		for _, name := range p.Channels() {
			peer.Channels = append(peer.Channels, channel.UTF8(name.Name))
		}
		return peer
	}), nil
}

// formatAddr returns "" for a peer that has no address.
func formatAddr(addr netip.AddrPort) string {
	if !addr.IsValid() {
		return ""
	}
	return addr.String()
}

// peersIn yields this node's peers in the channel with the given folded name, or all of them for "".
func (c *Control) peersIn(key string) (peers iter.Seq[*relay.Peer], master channel.PeerKey) {
	if key == "" {
		return c.hub.Peers(), 0
	}
	members, master := c.hub.Roster(key)
	return func(yield func(*relay.Peer) bool) {
		for _, m := range members {
			if p := c.hub.Peer(m.Key); p != nil && !yield(p) {
				return
			}
		}
	}, master
}
