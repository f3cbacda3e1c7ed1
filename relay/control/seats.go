package control

import (
	"context"
	"encoding/json"
	"slices"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
)

// No node has a list of an away peer's channels, so their owners are asked.
const seatsService = "control.seats"

// A seatQuery asks for the seats of all away members of one channel, or for all seats of some peers.
type seatQuery struct {
	// Channel is a folded name.
	Channel string            `json:",omitempty"`
	Peers   []channel.PeerKey `json:",omitempty"`
}

// heldSeats has the seats of away peers, by identity.
type heldSeats map[channel.PeerKey][]heldSeat

type heldSeat struct {
	// Channel is the name as lists show it. It is left out if the query names the channel.
	Channel string `json:",omitempty"`
	Master  bool   `json:",omitempty"`
}

// seatsIn returns the seats of a channel's away members, and whether its owner answered.
func (c *Control) seatsIn(ctx context.Context, key string) (seats heldSeats, complete bool) {
	if c.hub.LinkVersion() < replog.SessionsVersion { // no seat is held, and the owner may lack the service
		return nil, true
	}
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	request, _ := json.Marshal(seatQuery{Channel: key}) // a string always encodes
	answer, err := c.network.Call(ctx, c.hub.Owner(key), seatsService, request)
	complete = err == nil && json.Unmarshal(answer, &seats) == nil
	return seats, complete
}

// addHeldChannels fills in the channels of the away peers. Those of a silent owner are left out.
func (c *Control) addHeldChannels(ctx context.Context, peers []adminv1.Peer) {
	var q seatQuery
	away := map[channel.PeerKey]*adminv1.Peer{}
	for i := range peers {
		if key, err := parsePeerKey(peers[i].Key); err == nil && peers[i].Away {
			q.Peers = append(q.Peers, key)
			away[key] = &peers[i]
		}
	}
	if len(away) == 0 || c.hub.LinkVersion() < replog.SessionsVersion {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	request, _ := json.Marshal(q) // numbers always encode
	for _, answer := range c.network.CallAll(ctx, seatsService, request) {
		var seats heldSeats
		if answer.Err != nil || json.Unmarshal(answer.Body, &seats) != nil {
			continue
		}
		for key, peer := range away {
			for _, seat := range seats[key] {
				peer.Channels = append(peer.Channels, seat.Channel)
			}
		}
	}
	for _, peer := range away {
		slices.Sort(peer.Channels)
		peer.Channels = slices.Compact(peer.Channels) // two nodes may report a channel that is changing hands
	}
}

func (c *Control) localSeats(_ context.Context, q seatQuery) (heldSeats, error) {
	if q.Channel != "" {
		return c.localSeatsIn(q.Channel), nil
	}
	return c.localSeatsOf(q.Peers), nil
}

func (c *Control) localSeatsIn(key string) heldSeats {
	seats := heldSeats{}
	members, master := c.hub.Roster(key)
	for _, m := range members {
		if c.isAway(m) {
			seats[m.Identity()] = []heldSeat{{Master: m.Key == master}}
		}
	}
	return seats
}

// isAway asks the log and the sessions, since either may be the first to know.
func (c *Control) isAway(m *channel.Member) bool {
	if !m.Resumable() {
		return false
	}
	_, away := c.hub.Locate(m.Identity())
	return away || m.Session.Offline
}

func (c *Control) localSeatsOf(peers []channel.PeerKey) heldSeats {
	wanted := map[channel.PeerKey]bool{}
	for _, peer := range peers {
		wanted[peer] = true
	}
	seats := heldSeats{}
	owned, _ := c.hub.OwnedChannels()
	for i := range owned {
		members, master := c.hub.Roster(owned[i].Key)
		for _, m := range members {
			if peer := m.Identity(); wanted[peer] {
				seats[peer] = append(seats[peer], heldSeat{Channel: channel.UTF8(owned[i].Name), Master: m.Key == master})
			}
		}
	}
	return seats
}
