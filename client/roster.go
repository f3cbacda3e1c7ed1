package client

import (
	"slices"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// A Peer is a member of a channel, as it was at one moment.
type Peer struct {
	// ID is the same for everyone who sees the peer. It changes when the peer starts anew.
	ID     uint16
	Name   string
	Master bool
	// Away is set from [PeerAway] until [PeerBack].
	Away bool

	properties snapshot
}

// Properties returns the peer's own properties, as they were at that moment.
func (p Peer) Properties() Properties { return p.properties.clone() }

// A roster is the other members of a channel.
type roster struct {
	byID      map[uint16]Peer
	joinOrder []uint16
}

func newRoster(peers []wire.Peer, away []uint16, properties map[uint16]Properties) roster {
	r := roster{byID: make(map[uint16]Peer, len(peers))}
	for _, peer := range peers {
		r.put(Peer{
			ID: peer.ID, Name: peer.Name, Master: peer.Master,
			Away: slices.Contains(away, peer.ID), properties: newSnapshot(properties[peer.ID]),
		})
	}
	return r
}

func (r *roster) find(id uint16) (Peer, bool) {
	peer, known := r.byID[id]
	return peer, known
}

func (r *roster) put(peer Peer) {
	if _, known := r.byID[peer.ID]; !known {
		r.joinOrder = append(r.joinOrder, peer.ID)
	}
	r.byID[peer.ID] = peer
}

func (r *roster) remove(id uint16) (Peer, bool) {
	peer, known := r.byID[id]
	delete(r.byID, id)
	r.joinOrder = slices.DeleteFunc(r.joinOrder, func(other uint16) bool { return other == id })
	return peer, known
}

// setMaster makes the peer with this id the only master, and reports whether that changed anything.
func (r *roster) setMaster(id uint16) (changed bool) {
	for _, peer := range r.byID {
		if master := peer.ID == id; master != peer.Master {
			peer.Master = master
			changed = true
			r.byID[peer.ID] = peer
		}
	}
	return changed
}

func (r *roster) list() []Peer {
	var peers []Peer
	for _, id := range r.joinOrder {
		peers = append(peers, r.byID[id])
	}
	return peers
}
