package node

import (
	"context"
	"errors"
	"fmt"
)

// A prerequisite is something that a node needs before it takes shards and clients.
type prerequisite struct {
	what string
	met  <-chan struct{}
}

// require keeps the node unready until met is closed. Meanwhile /readyz says
// "waiting for", followed by what.
func (n *Node) require(what string, met <-chan struct{}) {
	n.prerequisites = append(n.prerequisites, prerequisite{what, met})
}

func (n *Node) activate(ctx context.Context) {
	for _, p := range n.prerequisites {
		if !waitFor(ctx, p.met) {
			return
		}
	}
	n.hub.Activate()
	close(n.ready)
	n.log.Info("ready", "nodes", len(n.cluster.Members()))
}

// Ready returns a channel that is closed once the node admits clients.
func (n *Node) Ready() <-chan struct{} { return n.ready }

// readiness says what the node is waiting for. A draining node stays ready:
// Kubernetes would otherwise cut its clients' UDP.
func (n *Node) readiness() error {
	if isClosed(n.ready) {
		return nil
	}
	if problem := n.cluster.JoinProblem(); problem != nil {
		return fmt.Errorf("cannot become part of the cluster: %w", problem)
	}
	for _, p := range n.prerequisites {
		if !isClosed(p.met) {
			return fmt.Errorf("waiting for %s", p.what)
		}
	}
	return errors.New("waiting for peer ids")
}

func waitFor(ctx context.Context, closed <-chan struct{}) bool {
	select {
	case <-closed:
		return true
	case <-ctx.Done():
		return false
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
