package channel

import "github.com/bobbin-relay/bobbin/relay/reason"

// An Op is one entry of a channel's log that may change its state.
type Op interface {
	apply(s *State, emit func(Change)) reason.Reason
}

// A ChangeKind says what a [Change] did.
type ChangeKind uint8

// The kinds of change.
const (
	// Joined put Member in the roster.
	Joined ChangeKind = iota + 1
	// Left took Member out of the roster, for Reason.
	Left
	// Renamed gave Member its new name.
	Renamed
	// MasterChanged made Member the master, or with a nil Member, nobody.
	MasterChanged
	// Closed is about to remove all members at once, for Reason. They are not told of each other.
	Closed
	// TurnedAway kept Member, of a merging side, out of the roster, for Reason.
	TurnedAway
	// Suspended left Member without a connection. Nobody is told.
	Suspended
	// Moved gave Member's seat to a newer connection. Only that connection is told.
	Moved
	// Away says that Member has been without a connection for a while.
	Away
	// Back follows Away, once Member has a connection again.
	Back
	// PropertiesChanged made the Edit to Member's properties, or with a nil Member, to the channel's.
	PropertiesChanged
	// LockChanged and MaxPeersChanged each altered one half of the Admission.
	LockChanged
	MaxPeersChanged
	// Answered ends Member's Request, with a Reason if it was refused. Only Member is told.
	Answered
	// Created says that a backend has created the channel. Nobody is told.
	Created
)

// A Change is one step that members must be told of.
type Change struct {
	Kind   ChangeKind
	Member *Member
	Reason reason.Reason
	// Previous is the member as it was before Renamed, Away or Back, and Place is
	// its index in the roster before Left. With them a change can be undone.
	// In MasterChanged, Previous is a master that has handed the role over.
	Previous *Member
	Place    int
	// Edit is also set in Joined and Left, if the member has properties.
	Edit      *Edit            `cbor:",omitempty"`
	Admission *AdmissionChange `cbor:",omitempty"`
	Request   uint64           `cbor:",omitempty"`
}

// An AdmissionChange is the [Admission] after and before a [Change].
type AdmissionChange struct{ Now, Previous Admission }

// Apply carries out op and returns why it was refused, or the zero Reason. It
// calls emit after each step, while the state is as that step left it.
func (s *State) Apply(op Op, emit func(Change)) reason.Reason {
	refusal := op.apply(s, emit)
	if !s.Exists() {
		s.reset()
	}
	return refusal
}
