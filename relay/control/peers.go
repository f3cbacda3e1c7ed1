package control

import (
	"context"
	"encoding/json"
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
	// Search is any part of the name, the address or a peer's subject, or the id.
	Search         string
	Node, Protocol string
}

// A PeerFilter narrows a list of peers.
type PeerFilter struct {
	ClientFilter
	Channel string
}

// A peerQuery is a [PeerFilter] as the nodes are asked it.
type peerQuery struct {
	PeerFilter
	// WithAway is never set by a release that would show an away peer as a connected one.
	WithAway bool `json:",omitempty"`
	// AwaySeats are the away members of Channel, which only its owner is sure to know.
	AwaySeats heldSeats `json:",omitempty"`
}

// Peers lists the peers, those who are away included.
func (c *Control) Peers(ctx context.Context, filter PeerFilter, paging Paging) (adminv1.Page[adminv1.Peer], error) {
	if err := filter.normalise(); err != nil {
		return adminv1.Page[adminv1.Peer]{}, err
	}
	filter.Channel = channel.Fold(filter.Channel)
	q := peerQuery{PeerFilter: filter, WithAway: true}
	complete := true
	if filter.Channel != "" {
		q.AwaySeats, complete = c.seatsIn(ctx, filter.Channel)
	}
	page, err := listLive[adminv1.Peer](ctx, c, peersService, q, filter.Node, paging)
	if err != nil {
		return page, err
	}
	c.addHeldChannels(ctx, page.Items)
	page.Incomplete = page.Incomplete || !complete
	return page, nil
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

// A listedPeer is a row before its conversion.
type listedPeer struct {
	info relay.PeerInfo
	// connection is nil for a peer that is away.
	connection *relay.Peer
	master     bool
}

func (c *Control) localPeers(_ context.Context, q query[peerQuery]) (partialPage[adminv1.Peer], error) {
	chosen := selection[listedPeer]{window: q.Window}
	consider := func(node string, p listedPeer) {
		filter := q.Filter.ClientFilter
		if filter.Search != "" && strings.Contains(channel.Fold(p.info.Holder.Subject), filter.Search) {
			filter.Search = "" // the subject has met it
		}
		if filter.matches(node, p.info.Protocol.String(), p.info.Name, p.info.ID, p.info.Addr) {
			chosen.add(position{Rank: uint64(p.info.Key)}, p)
		}
	}
	for p := range c.connectedPeers(q.Filter.Channel) {
		consider(c.network.Name(), p)
	}
	for _, p := range c.awayPeers(&q.Filter) {
		consider("", p)
	}
	return partialPageOf(&chosen, c.describePeer), nil
}

func (c *Control) describePeer(p listedPeer) adminv1.Peer {
	info := &p.info
	peer := adminv1.Peer{
		Key: FormatPeerKey(info.Key), ID: info.ID, Name: channel.UTF8(info.Name), Protocol: info.Protocol.String(),
		Address: formatAddr(info.Addr), Since: info.Since, Master: p.master, Resumable: info.Resumable, Away: p.connection == nil,
		Subject: info.Holder.Subject, Claims: json.RawMessage(info.Holder.Claims),
		ClaimsTruncated: info.Holder.ClaimsTruncated, NameVerified: info.NameVerified,
	}
	if peer.Away {
		return peer
	}
	peer.Node = c.network.Name()
	for _, name := range p.connection.Channels() {
		peer.Channels = append(peer.Channels, channel.UTF8(name.Name))
	}
	return peer
}

// formatAddr returns "" for a peer that has no address.
func formatAddr(addr netip.AddrPort) string {
	if !addr.IsValid() {
		return ""
	}
	return addr.String()
}

// connectedPeers yields this node's peers in the channel with the given folded name, or all of them for "".
func (c *Control) connectedPeers(key string) iter.Seq[listedPeer] {
	return func(yield func(listedPeer) bool) {
		if key == "" {
			for p := range c.hub.Peers() {
				if !yield(listedPeer{info: p.Info(), connection: p}) {
					return
				}
			}
			return
		}
		members, master := c.hub.Roster(key)
		for _, m := range members {
			p := c.hub.Peer(m.Identity())
			if p != nil && !yield(listedPeer{info: p.Info(), connection: p, master: m.Key == master}) {
				return
			}
		}
	}
}

// awayPeers returns the away peers that this node lists, as far as they are in the query's channel.
func (c *Control) awayPeers(q *peerQuery) []listedPeer {
	if !q.WithAway {
		return nil
	}
	var peers []listedPeer
	for _, info := range c.hub.AwayPeers() {
		if q.Channel == "" {
			peers = append(peers, listedPeer{info: info})
		} else if seats := q.AwaySeats[info.Key]; len(seats) > 0 {
			peers = append(peers, listedPeer{info: info, master: seats[0].Master})
		}
	}
	return peers
}
