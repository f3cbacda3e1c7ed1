package channel

import (
	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Request changes a channel for a member or a backend. It has one of Write, Lock and Master.
//
// A member learns the outcome from an [Answered] change, which a resumed client
// is shown like any other. So the op itself is refused only if By is no member.
type Request struct {
	_ struct{} `cbor:",toarray"` // games write often
	// By is zero for a backend.
	By PeerKey
	// ID is the client's own. Number counts all that a resumable member has
	// sent, this request included. The log acts on that, not the state.
	ID, Number uint64

	Write  *Write
	Lock   *bool
	Master PeerKey
}

// A Write changes properties, all or none.
type Write struct {
	_ struct{} `cbor:",toarray"`
	// Member is whose properties these are, or zero for the channel's.
	Member PeerKey
	// Expect has the values that keys must have before the changes.
	Changes, Expect property.Map
	Limits          property.Limits
}

func (op Request) apply(s *State, emit func(Change)) reason.Reason {
	if op.By == 0 {
		if !s.Exists() {
			return noSuchChannel()
		}
		return op.run(s, nil, emit)
	}
	by := s.byKey[op.By]
	if by == nil {
		return NotInChannel()
	}
	refusal := op.run(s, by, emit)
	emit(Change{Kind: Answered, Member: by, Request: op.ID, Reason: refusal})
	return reason.Reason{}
}

func (op Request) run(s *State, by *Member, emit func(Change)) reason.Reason {
	byMaster := by == nil || by.Key == s.traits.Master
	switch {
	case op.Write != nil && op.Write.Member != 0:
		return op.Write.toMember(s, by, emit)
	case op.Write != nil:
		return op.Write.toChannel(s, by, byMaster, emit)
	case op.Lock != nil && !byMaster:
		return reason.NotMaster.Because("only the channel's master may lock it")
	case op.Lock != nil:
		return s.setLock(*op.Lock, emit)
	case !byMaster:
		return reason.NotMaster.Because("only the channel's master may hand the role over")
	}
	return s.handOver(op.Master, emit)
}

func (w *Write) toChannel(s *State, by *Member, byMaster bool, emit func(Change)) reason.Reason {
	switch writers := s.Writers(); {
	case writers == WritersBackend && by != nil:
		return reason.NotWriter.Because("only a backend may write this channel's properties")
	case writers == WritersMaster && !byMaster:
		return reason.NotWriter.Because("only the master may write this channel's properties")
	}
	store := &s.stores.channel
	if refusal := w.check(store, w.Limits.CheckChannel(store, w.Changes, s.Options().Listed)); !refusal.IsZero() {
		return refusal
	}
	w.announce(nil, by, s.writeChannel(w.Changes), emit)
	return reason.Reason{}
}

func (w *Write) toMember(s *State, by *Member, emit func(Change)) reason.Reason {
	m := s.findIdentity(w.Member)
	switch {
	case m == nil:
		return notAMember()
	case by != nil && by != m:
		return reason.NotWriter.Because("a member may write only its own properties")
	}
	store := s.storeOf(m.ID)
	if refusal := w.check(store, w.Limits.CheckMember(store, w.Changes)); !refusal.IsZero() {
		return refusal
	}
	w.announce(m, by, s.writeMember(m.ID, w.Changes), emit)
	return reason.Reason{}
}

// check puts a conflict before a limit, since the writer would have written something else.
func (w *Write) check(store *property.Store, overLimit reason.Reason) reason.Reason {
	if key := store.Values().Mismatch(w.Expect); key != "" {
		return reason.Conflict.Because("the property %q does not have the expected value", key)
	}
	return overLimit
}

func (w *Write) announce(m, by *Member, previous property.Map, emit func(Change)) {
	if len(w.Changes) == 0 {
		return
	}
	edit := &Edit{Values: w.Changes, Previous: previous}
	if by != nil {
		edit.By = by.ID
	}
	emit(Change{Kind: PropertiesChanged, Member: m, Edit: edit})
}

func (s *State) setLock(locked bool, emit func(Change)) reason.Reason {
	if !locked && s.rules.Locked {
		return reason.ChannelLocked.Because("the channel's declaration keeps it locked")
	}
	s.changeAdmission(func() { s.traits.Locked = locked }, emit)
	return reason.Reason{}
}

// changeAdmission tells the members if a change has altered the limit or the lock in force.
func (s *State) changeAdmission(change func(), emit func(Change)) {
	before := s.Admission()
	change()
	after := s.Admission()
	if !s.Exists() {
		return
	}
	between := Admission{MaxPeers: after.MaxPeers, Locked: before.Locked}
	if between != before {
		emit(Change{Kind: MaxPeersChanged, Admission: &AdmissionChange{Now: between, Previous: before}})
	}
	if between != after {
		emit(Change{Kind: LockChanged, Admission: &AdmissionChange{Now: after, Previous: between}})
	}
}

func (s *State) handOver(key PeerKey, emit func(Change)) reason.Reason {
	m := s.findIdentity(key)
	switch {
	case s.MasterRule() == MasterNone:
		return reason.NotMaster.Because("the channel's rules allow no master")
	case m == nil:
		return notAMember()
	case m.Key == s.traits.Master:
		return reason.Reason{}
	}
	previous := s.byKey[s.traits.Master]
	// The new master's side is now the one that wins a merge.
	s.traits.Master, s.traits.Founder = m.Key, m.Key
	emit(Change{Kind: MasterChanged, Member: m, Previous: previous})
	return reason.Reason{}
}

// NotInChannel is the refusal of whatever a peer asks of a channel that it is not in.
func NotInChannel() reason.Reason {
	return reason.UnknownChannel.Because("you are not in that channel")
}
