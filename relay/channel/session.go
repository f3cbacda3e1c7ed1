package channel

import (
	"cmp"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Session is what a channel knows of a member that outlives its connection.
// Other members have the zero Session.
//
// Such a member's key names the node that it is connected to, and changes when
// it moves. That is the fence: whatever its former node still submits under
// the old key is from a stranger, and has no effect.
type Session struct {
	// Origin is the node on which the session began.
	Origin uint32
	// Generation is higher for each newer connection.
	Generation uint64
	// Offline says that the member has no connection, and that its seat is held.
	Offline bool
	// Away says that the others have been told so.
	Away bool
	// Forced says that a backend seated the member, so its client may not know of the seat.
	Forced bool
}

// Resumable reports whether the member outlives its connection.
func (m *Member) Resumable() bool { return m.Session.Origin != 0 }

// Identity returns the key that the member connected with. Unlike Key, it stays the same when the member moves.
func (m *Member) Identity() PeerKey {
	if !m.Resumable() {
		return m.Key
	}
	return m.Key.On(m.Session.Origin)
}

// IsOn reports whether the member is connected to the node.
func (m *Member) IsOn(node uint32) bool { return m.Key.Node() == node && !m.Session.Offline }

// Supersedes reports whether m is a newer connection of the same session as old.
// Two copies of a ticket can reach one generation, and then the node's id decides.
func (m *Member) Supersedes(old *Member) bool {
	if old == nil || !m.Resumable() || !old.Resumable() || m.Identity() != old.Identity() {
		return false
	}
	return cmp.Or(cmp.Compare(m.Session.Generation, old.Session.Generation), cmp.Compare(m.Key, old.Key)) > 0
}

// Move gives a member's seat to its newer connection.
type Move struct {
	// Member has the new key and generation, and the name that the session bears now.
	Member Member
	// Sent counts the messages that the client has sent in the stay that Stay names,
	// and Taken those that it was told are safe. The log acts on them, not the state.
	Stay, Sent, Taken uint64
	// Diverged says that the member spent time on the other side of a split.
	// The others then see it leave and join, which tells them that messages may be missing.
	Diverged bool
}

func (op Move) apply(s *State, emit func(Change)) reason.Reason {
	old := s.byID[op.Member.ID]
	if old == nil || old.Identity() != op.Member.Identity() {
		return notAMember()
	}
	if !op.Member.Supersedes(old) {
		return reason.Moved.Because("a newer connection has the session")
	}
	// The old node may have died in the middle of a rename.
	s.unreserve(old.Key)
	if old.Name != op.Member.Name {
		rename := Rename{Peer: old.Key, Name: op.Member.Name, NameKey: op.Member.NameKey}
		if refusal := rename.apply(s, emit); !refusal.IsZero() {
			return notAMember()
		}
		old = s.byKey[old.Key]
	}
	moved := *old
	moved.Key = op.Member.Key
	moved.Session = Session{Origin: old.Session.Origin, Generation: op.Member.Session.Generation, Forced: old.Session.Forced}
	if op.Diverged {
		left, properties := s.unseat(old)
		left.Reason = Merged()
		emit(left)
		s.rekeyRoles(old.Key, moved.Key)
		emit(s.seat(left.Place, &moved, properties))
	} else {
		s.replace(old, &moved)
		if old.Session.Away {
			emit(Change{Kind: Back, Member: &moved, Previous: old})
		}
	}
	emit(Change{Kind: Moved, Member: &moved})
	return reason.Reason{}
}

// Suspend holds the seat of a member whose connection has ended.
type Suspend struct {
	Peer       PeerKey
	Generation uint64
	// MovedTo is set if the session is known to have a newer connection on that node.
	// The seat is then held under a key of that node, which fences the old connection at once.
	MovedTo uint32 `cbor:",omitempty"`
}

func (op Suspend) apply(s *State, emit func(Change)) reason.Reason {
	m := s.byKey[op.Peer]
	if m != nil && !m.Resumable() { // it became a plain member just before its connection ended
		return Leave{Peer: op.Peer, Reason: SeatNotHeld()}.apply(s, emit)
	}
	if m == nil || m.Session.Generation != op.Generation {
		return notAMember()
	}
	if op.MovedTo != 0 {
		fenced := *m
		fenced.Key = m.Key.On(op.MovedTo)
		s.unreserve(m.Key)
		s.replace(m, &fenced)
		m = &fenced
	}
	s.suspend(m, emit)
	return reason.Reason{}
}

func (s *State) suspend(m *Member, emit func(Change)) {
	if m.Session.Offline {
		return
	}
	offline := *m
	offline.Session.Offline = true
	s.unreserve(m.Key)
	s.replace(m, &offline)
	emit(Change{Kind: Suspended, Member: &offline})
}

// MarkAway tells the others that a member has been offline for a while.
type MarkAway struct {
	Peer PeerKey
}

func (op MarkAway) apply(s *State, emit func(Change)) reason.Reason {
	m := s.byKey[op.Peer]
	if m == nil || !m.Session.Offline || m.Session.Away {
		return notAMember()
	}
	away := *m
	away.Session.Away = true
	s.replace(m, &away)
	emit(Change{Kind: Away, Member: &away, Previous: m})
	return reason.Reason{}
}

// Find returns the member that has the key, or that had it before it moved, or nil.
func (s *State) Find(key PeerKey) *Member {
	if m := s.byKey[key]; m != nil {
		return m
	}
	if m := s.byID[uint16(key)]; m != nil && m.Resumable() && m.Key.SamePeer(key) {
		return m
	}
	return nil
}

// findIdentity is Find for a key that may be from any channel, and so must match in full.
func (s *State) findIdentity(key PeerKey) *Member {
	if m := s.Find(key); m != nil && (m.Key == key || m.Identity() == key) {
		return m
	}
	return nil
}

func (s *State) rekeyRoles(old, key PeerKey) {
	if s.traits.Master == old {
		s.traits.Master = key
	}
	if s.traits.Founder == old {
		s.traits.Founder = key
	}
}
