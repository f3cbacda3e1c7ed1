package cluster

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

// A suspect is a gossip address at which there may be a node that this one has no link to.
type suspect struct {
	addr string
	// member is nil unless gossip lists a node at the address.
	member *linkpb.Identity
	// joinErr is the outcome of joining an address that is no member's.
	joinErr error
	cause   error
}

// survey waits for the links to all members, and then asks who is at each address
// that is left over. joins has the outcome for each address that was just joined.
func (n *Node) survey(joins map[string]error) survey {
	var found survey
	var suspects []suspect
	counted := map[NodeID]bool{n.id: true}
	for _, check := range n.awaitLinks() {
		delete(joins, check.address)
		if check.err != nil {
			suspects = append(suspects, suspect{addr: check.address, member: check.identity, cause: check.err})
			continue
		}
		counted[NodeID(check.identity.Id)] = true
		found.linked++
		found.linkedToRunning = found.linkedToRunning || check.running
	}
	for _, addr := range slices.Sorted(maps.Keys(joins)) {
		// With a running cluster only members count, so the others need not be asked.
		if err := joins[addr]; !found.linkedToRunning && connected(err) {
			suspects = append(suspects, suspect{addr: addr, joinErr: err, cause: explainUnlinkedSeed(addr, err)})
		}
	}
	for i, answer := range n.queryPhases(suspects) {
		other, alive := suspects[i].classify(answer, found.linked > 0)
		if !alive && answer.timedOut {
			found.doubt = suspects[i].cause
		}
		if !alive || counted[answer.id] { // one node can have several addresses
			continue
		}
		if answer.id != 0 {
			counted[answer.id] = true
		}
		found.unlinked = append(found.unlinked, other)
	}
	return found
}

func (n *Node) queryPhases(suspects []suspect) []phaseAnswer {
	answers := make([]phaseAnswer, len(suspects))
	var queries errgroup.Group
	queries.SetLimit(maxParallelJoins)
	for i, s := range suspects {
		queries.Go(func() error {
			answers[i] = n.queryPhase(s.addr)
			return nil
		})
	}
	_ = queries.Wait() // no query returns an error
	return answers
}

// classify returns what the answer from a suspect's address shows. A node that
// does not answer has crashed or is cut off, and stops nobody.
func (s suspect) classify(answer phaseAnswer, hasLinks bool) (other unlinkedNode, alive bool) {
	other = unlinkedNode{phase: answer.phase, member: s.member != nil, cause: s.cause}
	switch {
	case answer.id != 0:
		// A member whose address another node has taken is gone.
		return other, s.member == nil || answer.id == NodeID(s.member.Id)
	case !answer.listening && !errors.Is(s.joinErr, errOtherSecret):
		return other, false
	case s.member != nil && State(s.member.State) == Joining:
		other.phase = phaseStarting
	case s.member == nil && s.joinErr == nil && hasLinks:
		return other, false // probably a second address of a linked node
	default:
		other.phase = phaseRunning // the safe guess for a listener that does not say
	}
	return other, true
}

func explainUnlinkedSeed(addr string, joinErr error) error {
	if joinErr != nil {
		return fmt.Errorf("cannot join %s: %w", addr, joinErr)
	}
	return fmt.Errorf("the node at %s answers, but not at the address that it advertises; correct its --advertise-ip", addr)
}
