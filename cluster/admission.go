package cluster

import (
	"errors"
	"time"
)

// roundsToBeSure is how many rounds in a row a node must find no running cluster
// before it begins its own, if it has seen signs of one. One late answer must not
// split the cluster.
const roundsToBeSure = 3

// A joinStatus is the node's phase, and why it has not joined.
type joinStatus struct {
	phase   phase
	problem error
}

// A survey is what one round of joining has found.
type survey struct {
	// linked counts the nodes with which links work in both directions.
	linked int
	// linkedToRunning says that one of those has joined.
	linkedToRunning bool
	unlinked        []unlinkedNode
	// doubt is set if a node that seemed to be there did not answer in time.
	doubt error
}

// An unlinkedNode is alive, but cannot work with this node.
type unlinkedNode struct {
	phase phase
	// member says that gossip lists it, so it has this node's secret and cluster name.
	member bool
	cause  error
}

// judge decides whether a node that has not joined yet may do so.
//
// It must link to every running member. A running node that is no member counts
// only if this node has no running cluster, or one stray node would keep all new
// ones out. When no node runs yet, only a majority of the starting ones goes on.
// Nodes with another cluster name may be a neighbour's, at an address that has been
// reused, so they too only have a vote.
func (s survey) judge() joinStatus {
	var starting, otherName []unlinkedNode
	for _, other := range s.unlinked {
		switch {
		case other.phase == phaseRunning && !other.member && errors.Is(other.cause, errHungUp):
			otherName = append(otherName, other)
		case other.phase == phaseRunning && (other.member || !s.linkedToRunning):
			return joinStatus{phase: phaseExcluded, problem: other.cause}
		case other.phase == phaseStarting:
			starting = append(starting, other)
		}
	}
	if !s.linkedToRunning && len(otherName) > s.linked {
		return joinStatus{phase: phaseExcluded, problem: otherName[0].cause}
	}
	if !s.linkedToRunning && len(starting) > s.linked {
		return joinStatus{phase: phaseStarting, problem: starting[0].cause}
	}
	return joinStatus{phase: phaseRunning}
}

// An admission is the outcome of the rounds so far.
type admission struct {
	status joinStatus
	// clearRounds counts the rounds in a row that have found no running cluster.
	clearRounds int
}

func (a admission) next(found survey) admission {
	status := found.judge()
	if status.phase == phaseExcluded || found.linkedToRunning {
		return admission{status: status}
	}
	clearRounds := a.clearRounds + 1
	switch {
	case clearRounds >= roundsToBeSure:
	case a.status.phase == phaseExcluded:
		status = a.status
	case status.phase == phaseRunning && found.doubt != nil:
		status = joinStatus{phase: phaseStarting, problem: found.doubt}
	}
	return admission{status: status, clearRounds: clearRounds}
}

// Joined returns a channel that is closed once the node is part of the cluster
// at its join addresses, or has found that there is none.
func (n *Node) Joined() <-chan struct{} { return n.joined }

// JoinProblem returns why the node cannot become part of the cluster that it has
// found. It returns nil while the first attempt lasts, and after [Node.Joined].
func (n *Node) JoinProblem() error { return n.joinStatus.Load().problem }

// awaitAdmission joins until the node is admitted. It returns false if the node stops first.
func (n *Node) awaitAdmission() bool {
	var state admission
	var throttle logThrottle
	seeds, resolveErr := n.resolveSeedsAtStart()
	for {
		found := n.survey(n.join(seeds, resolveErr, nil))
		if n.ctx.Err() != nil {
			return false
		}
		state = state.next(found)
		status := state.status
		n.joinStatus.Store(&status)
		if status.phase == phaseRunning {
			return true
		}
		if throttle.shouldLog(status.problem.Error(), time.Now()) {
			n.log.Warn("not ready: cannot become part of the cluster", "cause", status.problem)
		}
		throttle.endRound()
		if !n.sleepBetweenJoins() {
			return false
		}
		seeds, resolveErr = n.resolveSeeds()
	}
}
