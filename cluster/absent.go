package cluster

import (
	"slices"
	"sync"
	"time"
)

const maxAbsentNodes = 128

// An AbsentNode is a node that this one has reached before, and does not reach now.
type AbsentNode struct {
	ID   NodeID
	Name string
	// Since is when it last went out of reach.
	Since time.Time
	// Left is true if it said goodbye, and false if it was lost.
	Left bool
}

// absentNodes remembers the latest nodes that went out of reach, for reports to operators.
type absentNodes struct {
	mu    sync.Mutex
	nodes []AbsentNode // oldest first
}

func (a *absentNodes) add(node AbsentNode) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.nodes = slices.DeleteFunc(a.nodes, func(old AbsentNode) bool { return old.ID == node.ID })
	if len(a.nodes) == maxAbsentNodes {
		a.nodes = a.nodes[1:]
	}
	a.nodes = append(a.nodes, node)
}

// Absent returns the latest nodes that went out of reach and have not come back, oldest first.
func (n *Node) Absent() []AbsentNode {
	n.absent.mu.Lock()
	defer n.absent.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(n.absent.nodes), func(a AbsentNode) bool { return n.Reaches(a.ID) })
}
