package channel

import (
	"fmt"
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// resumable is the peer with this id, which began on node 1, on its generation-th connection.
func resumable(id uint16, name string, node uint32, generation uint64) Member {
	return Member{
		Key: NewPeerKey(node, uint32(id)), ID: id, Name: name, NameKey: Fold(name),
		Session: Session{Origin: 1, Generation: generation},
	}
}

// kinds applies an op, and returns the kinds of its changes and the code of its refusal.
func kinds(s *State, op Op) (changes []ChangeKind, code reason.Code) {
	refusal := s.Apply(op, func(c Change) { changes = append(changes, c.Kind) })
	return changes, refusal.Code
}

func expectKinds(t *testing.T, s *State, op Op, code reason.Code, want ...ChangeKind) {
	t.Helper()
	if got, gotCode := kinds(s, op); gotCode != code || !slices.Equal(got, want) {
		t.Fatalf("%T gives %v and %q, want %v and %q", op, got, gotCode, want, code)
	}
}

// hosted returns an auto-close channel whose master Ann and guest Bob are both on node 1.
func hosted() (s *State, ann, bob Member) {
	s = new(State)
	ann, bob = resumable(1, "Ann", 1, 1), resumable(2, "Bob", 1, 1)
	kinds(s, Join{Member: ann, ChannelName: "match", AutoClose: true})
	kinds(s, Join{Member: bob})
	return s, ann, bob
}

func TestASeatAndItsRoleOutliveTheNode(t *testing.T) {
	s, ann, _ := hosted()
	kinds(s, SetRules{Rules: Rules{Locked: true, MaxPeers: 2}})
	expectKinds(t, s, DropNode{Node: 1}, "", Suspended, Suspended)
	if s.HasNode(1) {
		t.Error("offline members still count for their node")
	}
	expectKinds(t, s, MarkAway{Peer: ann.Key}, "", Away)
	moved := resumable(1, "Ann", 2, 5)
	expectKinds(t, s, Move{Member: moved}, "", Back, Moved)
	if first := s.Members()[0]; s.Master() != moved.Key || first.Key != moved.Key || first.Identity() != ann.Key || !s.HasNode(2) {
		t.Errorf("the master is %x, and the first member is %+v", s.Master(), first)
	}
}

func TestAnOlderConnectionChangesNothing(t *testing.T) {
	s, ann, bob := hosted()
	kinds(s, Move{Member: resumable(1, "Ann", 2, 5)})
	before := fmt.Sprint(s.Snapshot())
	for op, code := range map[Op]reason.Code{
		Leave{Peer: ann.Key}:                           reason.UnknownPeer,
		Kick{By: ann.Key, Peer: bob.Key}:               reason.NotMaster,
		Rename{Peer: ann.Key, Name: "A", NameKey: "a"}: reason.UnknownPeer,
		Suspend{Peer: ann.Key, Generation: 1}:          reason.UnknownPeer,
		Suspend{Peer: ann.Key.On(2), Generation: 4}:    reason.UnknownPeer,
		Move{Member: resumable(1, "Ann", 3, 4)}:        reason.Moved,
		Move{Member: resumable(1, "Ann", 2, 5)}:        reason.Moved,
		Join{Member: ann}:                              reason.IDTaken,
	} {
		expectKinds(t, s, op, code)
	}
	if after := fmt.Sprint(s.Snapshot()); after != before {
		t.Errorf("the state went from %s to %s", before, after)
	}
}

func TestAMovedMemberCanStillBeRemoved(t *testing.T) {
	s, ann, bob := hosted()
	kinds(s, Move{Member: resumable(2, "Bob", 2, 5)})
	expectKinds(t, s, Leave{Peer: bob.Key.On(7), Anywhere: true}, reason.UnknownPeer)
	expectKinds(t, s, Kick{By: ann.Key, Peer: bob.Key}, "", Left)
	kinds(s, Move{Member: resumable(1, "Ann", 2, 5)})
	expectKinds(t, s, Leave{Peer: ann.Key, Anywhere: true}, "", Closed)
}

func TestARepeatedJoinIsAMoveAndFinishesARename(t *testing.T) {
	s, _, bob := hosted()
	kinds(s, Reserve{Peer: bob.Key, NameKey: "rob"})
	expectKinds(t, s, Join{Member: resumable(2, "Rob", 2, 5)}, "", Renamed, Moved)
	if len(s.Snapshot().Reservations) != 0 || s.MemberByID(2).Name != "Rob" {
		t.Errorf("the state is %+v", s.Snapshot())
	}
}

func TestADivergedMemberLeavesAndJoinsInItsPlace(t *testing.T) {
	s, _, _ := hosted()
	moved := resumable(1, "Ann", 2, 5)
	expectKinds(t, s, Move{Member: moved, Diverged: true}, "", Left, Joined, Moved)
	if s.Master() != moved.Key || s.Members()[0].Key != moved.Key {
		t.Errorf("the state is %+v", s.Snapshot())
	}
}

func TestDroppingSessionsKeepsWhoeverIsConnected(t *testing.T) {
	s, _, bob := hosted()
	moved := resumable(1, "Ann", 2, 5)
	kinds(s, Move{Member: moved})
	kinds(s, Suspend{Peer: bob.Key, Generation: 1})
	expectKinds(t, s, Downgrade{}, "", Left)
	if only := s.Members(); len(only) != 1 || only[0].Resumable() || only[0].Key.Node() != 2 || s.Master() != moved.Key {
		t.Errorf("the state is %+v", s.Snapshot())
	}
}

func TestTheRolePassesOverAMemberWhoIsAway(t *testing.T) {
	s := new(State)
	kinds(s, SetRules{Rules: Rules{Master: MasterOldest}})
	for id, name := range []string{"Ann", "Bob", "Cat"} {
		kinds(s, Join{Member: resumable(uint16(id+1), name, 1, 1)})
	}
	bob := s.Members()[1].Key
	kinds(s, Suspend{Peer: bob, Generation: 1})
	kinds(s, MarkAway{Peer: bob})
	kinds(s, Leave{Peer: s.Master()})
	if master := s.Member(s.Master()); master.Name != "Cat" {
		t.Errorf("%s is the master", master.Name)
	}
}

func TestASeatThatIsHeldForAnotherNodeFencesTheOldConnection(t *testing.T) {
	s, ann, bob := hosted()
	expectKinds(t, s, Suspend{Peer: ann.Key, Generation: 1, MovedTo: 2}, "", Suspended)
	expectKinds(t, s, Kick{By: ann.Key, Peer: bob.Key}, reason.NotMaster)
	expectKinds(t, s, Leave{Peer: ann.Key}, reason.UnknownPeer)
	moved := resumable(1, "Ann", 3, 5)
	expectKinds(t, s, Move{Member: moved}, "", Moved)
	if s.Master() != moved.Key || s.HasNode(2) {
		t.Errorf("the master is %x, and node 2 has a member: %v", s.Master(), s.HasNode(2))
	}
}
