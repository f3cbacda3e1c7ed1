package client

import (
	"maps"
	"slices"
)

// A channelState is what the notices of docs/reference/protocols/channels.md tell about a channel. It
// outlives a session, so that a rejoin can bring the player's properties and tell the differences.
type channelState struct {
	properties Properties
	mine       snapshot
	maxPeers   int
	locked     bool
}

// Properties returns the channel's properties.
func (ch *Channel) Properties() Properties {
	return locked(ch.client, func() Properties { return maps.Clone(ch.state.properties) })
}

// Mine returns this client's own properties in the channel.
func (ch *Channel) Mine() Properties {
	return locked(ch.client, func() Properties { return ch.state.mine.clone() })
}

// MaxPeers returns the most members that the channel takes, or 0 if there is no limit.
func (ch *Channel) MaxPeers() int { return locked(ch.client, func() int { return ch.state.maxPeers }) }

// Locked reports whether the channel refuses further joins.
func (ch *Channel) Locked() bool { return locked(ch.client, func() bool { return ch.state.locked }) }

// The rest of this file changes the state, and returns the events that tell of it, if any. It needs client.mu.

// applyState keeps the notice for a joined message, which may follow. In a channel that the client is in, it counts at once.
func (s *session) applyState(n notice) Event {
	s.conn.stateNotice = n
	if ch := s.seats[n.Channel]; ch != nil {
		return ch.replaceState(n)
	}
	return nil
}

// takeStateNotice returns the notice for a joined message, or an empty one.
func (s *session) takeStateNotice(channel uint16) notice {
	n := s.conn.stateNotice
	s.conn.stateNotice = notice{}
	if n.Channel != channel {
		return notice{}
	}
	return n
}

// replaceState tells how a state notice differs from what the client knew.
func (ch *Channel) replaceState(n notice) Event {
	var events eventList
	events.add(ch.applyProperties(difference(ch.state.properties, n.Properties), noID))
	for _, id := range slices.Concat([]uint16{ch.session.id}, ch.peers.joinOrder) {
		events.add(ch.applyPeerProperties(id, difference(ch.member(id).Properties(), n.Peers[id]), noID))
	}
	events.add(ch.applyLock(n.Locked))
	events.add(ch.applyMaxPeers(n.MaxPeers))
	return events
}

// applyStateChange acts on a notice about one part of the state.
func (ch *Channel) applyStateChange(n notice) Event {
	switch {
	case n.Notice == "joining":
		ch.joining = Peer{ID: n.Peer, properties: newSnapshot(n.Properties)}
		return nil
	case n.Notice == "lock":
		return ch.applyLock(n.Locked)
	case n.Notice == "rules":
		return ch.applyMaxPeers(n.MaxPeers)
	case n.Peer == noID:
		return ch.applyProperties(withNilDeletions(n.Changes), n.By)
	}
	return ch.applyPeerProperties(n.Peer, withNilDeletions(n.Changes), n.By)
}

func (ch *Channel) applyProperties(changes Properties, by uint16) Event {
	if len(changes) == 0 {
		return nil
	}
	ch.state.properties = applyChanges(ch.state.properties, changes)
	return PropertiesChanged{Channel: ch, Changes: changes, By: ch.member(by)}
}

func (ch *Channel) applyPeerProperties(id uint16, changes Properties, by uint16) Event {
	peer, known := ch.peers.find(id)
	switch {
	case len(changes) == 0:
		return nil
	case id == ch.session.id:
		ch.state.mine = ch.state.mine.with(changes)
	case known:
		peer.properties = peer.properties.with(changes)
		ch.peers.put(peer)
	default:
		return nil
	}
	return PeerPropertiesChanged{Channel: ch, Peer: ch.member(id), Changes: changes, By: ch.member(by)}
}

func (ch *Channel) applyLock(isLocked bool) Event {
	if ch.state.locked == isLocked {
		return nil
	}
	ch.state.locked = isLocked
	return LockChanged{Channel: ch, Locked: isLocked}
}

func (ch *Channel) applyMaxPeers(maxPeers int) Event {
	if ch.state.maxPeers == maxPeers {
		return nil
	}
	ch.state.maxPeers = maxPeers
	return MaxPeersChanged{Channel: ch, MaxPeers: maxPeers}
}
