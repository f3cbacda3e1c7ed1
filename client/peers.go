package client

import "github.com/bobbin-relay/bobbin/client/internal/wire"

// These change a channel's roster, and return the event that tells of it, if any. They need client.mu.

func (ch *Channel) applyPeer(told wire.Peer) Event {
	old, known := ch.peers.find(told.ID)
	if known && told.Master && !old.Master && told.Name == old.Name {
		return ch.applyMaster(told.ID)
	}
	peer := Peer{ID: told.ID, Name: told.Name, Master: told.Master, Away: old.Away}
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
	c, wasMaster := ch.client, ch.master
	ch.master = id == ch.session.id
	changed := ch.peers.setMaster(id)
	if !changed && ch.master == wasMaster {
		return nil
	}
	if ch.master {
		return MasterChanged{Channel: ch, Master: Peer{ID: id, Name: c.name, Master: true}}
	}
	master, _ := ch.peers.find(id)
	return MasterChanged{Channel: ch, Master: master}
}

// replaceRoster tells how the present roster differs, to a client that has missed the changes.
func (ch *Channel) replaceRoster(m wire.Joined, away []uint16) Event {
	var events eventList
	add := func(event Event) {
		if event != nil {
			events = append(events, event)
		}
	}
	present, master := newRoster(m.Peers, away), uint16(noID)
	for _, old := range ch.peers.list() {
		if _, stays := present.find(old.ID); !stays {
			add(ch.applyPeerGone(old.ID))
		}
	}
	for _, peer := range present.list() {
		old, _ := ch.peers.find(peer.ID)
		add(ch.applyPeer(wire.Peer{ID: peer.ID, Name: peer.Name, Master: old.Master}))
		add(ch.applyAway(peer.ID, peer.Away))
		if peer.Master {
			master = peer.ID
		}
	}
	if m.Master {
		master = ch.session.id
	}
	add(ch.applyMaster(master))
	ch.peers = present
	return events
}
