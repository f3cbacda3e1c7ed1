package client

import "github.com/bobbin-relay/bobbin/client/internal/wire"

// These change a channel's roster, and return the event that tells of it, if any. They need client.mu.

func (ch *Channel) applyPeer(told wire.Peer) Event {
	old, known := ch.peers.find(told.ID)
	if known && told.Master && !old.Master && told.Name == old.Name {
		return ch.applyMaster(told.ID)
	}
	peer := Peer{ID: told.ID, Name: told.Name, Master: told.Master, Away: old.Away, properties: old.properties}
	if !known && ch.joining.ID == peer.ID {
		peer.properties = ch.joining.properties
		ch.joining = Peer{}
	}
	ch.peers.put(peer)
	switch {
	case !known:
		return PeerJoined{Channel: ch, Peer: peer}
	case peer.Name != old.Name:
		return PeerRenamed{Channel: ch, Peer: peer, OldName: old.Name}
	}
	return nil
}

func (ch *Channel) applyPeerGone(id uint16) Event {
	peer, known := ch.peers.remove(id)
	if !known {
		return nil
	}
	ch.session.outbox.forgetKicksOf(ch, id)
	return PeerLeft{Channel: ch, Peer: peer}
}

func (ch *Channel) applyAway(id uint16, away bool) Event {
	peer, known := ch.peers.find(id)
	if !known || peer.Away == away {
		return nil
	}
	peer.Away = away
	ch.peers.put(peer)
	if away {
		return PeerAway{Channel: ch, Peer: peer}
	}
	return PeerBack{Channel: ch, Peer: peer}
}

// applyMaster tells of a new master once, though the relay may say it in two ways.
func (ch *Channel) applyMaster(id uint16) Event {
	wasMaster := ch.master
	ch.master = id == ch.session.id
	changed := ch.peers.setMaster(id)
	if !changed && ch.master == wasMaster {
		return nil
	}
	return MasterChanged{Channel: ch, Master: ch.member(id)}
}

// member returns a peer or the client itself, or else the zero Peer.
func (ch *Channel) member(id uint16) Peer {
	if id == ch.session.id {
		return Peer{ID: id, Name: ch.client.name, Master: ch.master, properties: ch.state.mine}
	}
	peer, _ := ch.peers.find(id)
	return peer
}

// replaceRoster tells how the present roster differs, to a client that has missed the
// changes. The peers that it knew keep their properties: those are for replaceState.
func (ch *Channel) replaceRoster(present roster, isMaster bool) Event {
	var events eventList
	master := uint16(noID)
	for _, old := range ch.peers.list() {
		if _, stays := present.find(old.ID); !stays {
			events.add(ch.applyPeerGone(old.ID))
		}
	}
	for _, peer := range present.list() {
		old, _ := ch.peers.find(peer.ID)
		ch.joining = peer
		events.add(ch.applyPeer(wire.Peer{ID: peer.ID, Name: peer.Name, Master: old.Master}))
		events.add(ch.applyAway(peer.ID, peer.Away))
		if peer.Master {
			master = peer.ID
		}
	}
	if isMaster {
		master = ch.session.id
	}
	events.add(ch.applyMaster(master))
	ch.peers.joinOrder = present.joinOrder
	return events
}
