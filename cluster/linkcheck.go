package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

// A node's calls use a connection that it dials itself, whichever node dialled the
// link. So a new node checks its own link port: it calls callBackService on each
// member, which calls pingService on the new node. The member answers with its
// phase, and if the ping failed, with a space and the cause.
const (
	callBackService = "cluster.callback"
	pingService     = "cluster.ping"
)

func (n *Node) registerCallBack() {
	n.HandleCall(pingService, func(context.Context, NodeID, []byte) ([]byte, error) { return nil, nil })
	n.HandleCall(callBackService, func(ctx context.Context, from NodeID, _ []byte) ([]byte, error) {
		ctx, cancel := context.WithTimeout(ctx, n.config.LinkTimeout/2)
		defer cancel()
		_, err := n.Call(ctx, from, pingService, nil)
		answer := []byte(n.joinStatus.Load().phase)
		if err != nil {
			answer = fmt.Append(answer, " ", err)
		}
		return answer, nil
	})
}

// A linkCheck is the state of the link to one member.
type linkCheck struct {
	gossipMember
	// running says that the member has joined. It is set only if err is nil.
	running bool
	err     error
}

// awaitLinks waits a bounded time for working links to all that gossip lists. It
// returns a check for each of them, by ascending id.
func (n *Node) awaitLinks() []linkCheck {
	if len(n.gossip.snapshot()) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(n.ctx, 2*n.config.LinkTimeout)
	defer cancel()
	var checks []linkCheck
	for {
		// Sleeping first gives gossip time to list the nodes that start together with this one.
		inTime := sleep(ctx, min(n.config.heartbeatInterval(), 2*TickInterval))
		checks = n.checkLinks(checks)
		if !inTime || !slices.ContainsFunc(checks, func(c linkCheck) bool { return c.err != nil }) {
			return checks
		}
	}
}

// checkLinks checks all members at once, except those that have passed before.
func (n *Node) checkLinks(previous []linkCheck) []linkCheck {
	var checks []linkCheck
	for id, m := range n.gossip.snapshot() {
		if !n.hasEnded(id) {
			checks = append(checks, linkCheck{gossipMember: m})
		}
	}
	slices.SortFunc(checks, func(a, b linkCheck) int { return cmp.Compare(a.identity.Id, b.identity.Id) })
	var pending sync.WaitGroup
	for i := range checks {
		check := &checks[i]
		passed := slices.IndexFunc(previous, func(c linkCheck) bool { return c.identity.Id == check.identity.Id && c.err == nil })
		if passed >= 0 && n.Reaches(NodeID(check.identity.Id)) {
			check.running = previous[passed].running
			continue
		}
		pending.Go(func() { check.running, check.err = n.checkLink(check.identity) })
	}
	pending.Wait()
	return checks
}

// hasEnded reports whether a node that gossip still lists is known to be gone.
func (n *Node) hasEnded(id NodeID) bool {
	l := n.link(id)
	return n.gossip.departed.hasLeft(id) || l != nil && l.replaced.Load() && !l.reachable.Load()
}

// checkLink returns an error unless all connections to and from a member work.
func (n *Node) checkLink(member *linkpb.Identity) (running bool, err error) {
	id := NodeID(member.Id)
	l := n.link(id)
	if l == nil {
		return false, fmt.Errorf("there is no link to node %q yet", member.Name)
	}
	if !l.reachable.Load() || l.lossy.current.Load() == nil {
		return false, l.explainFailure()
	}
	ctx, cancel := context.WithTimeout(n.ctx, n.config.LinkTimeout)
	defer cancel()
	answer, err := n.Call(ctx, id, callBackService, nil)
	told, _, pingFailed := strings.Cut(string(answer), " ")
	switch {
	case errors.Is(err, ErrUnreachable) || ctx.Err() != nil || errors.Is(err, context.DeadlineExceeded):
		return false, cannotConnectTo(member, cmp.Or(err, ctx.Err()))
	case pingFailed:
		return false, n.cannotBeReachedBy(member)
	case len(answer) == 0: // a release that lacks the service
		return State(member.State) != Joining, nil
	}
	return phase(told) == phaseRunning, nil
}

// explainFailure says why the link is not up, and what to change.
func (l *link) explainFailure() error {
	other := l.identity.Load()
	if err := checkVersions(l.node.identity.Load(), other); err != nil {
		return err
	}
	if !l.isDialer {
		return l.node.cannotBeReachedBy(other)
	}
	cause := errSilent
	if last := l.lastError.Load(); last != nil {
		cause = *last
	}
	if isRejection(cause) {
		return fmt.Errorf("node %q refuses the link: %w", other.Name, cause)
	}
	return cannotConnectTo(other, cause)
}

func cannotConnectTo(other *linkpb.Identity, cause error) error {
	return fmt.Errorf("cannot connect to node %q at %s (%w); open its --link-listen port in the firewall, or correct its --advertise-ip",
		other.Name, other.LinkAddress, cause)
}

func (n *Node) cannotBeReachedBy(other *linkpb.Identity) error {
	return fmt.Errorf("node %q cannot connect to this node at %s; open the --link-listen port in the firewall, or correct --advertise-ip",
		other.Name, n.LinkAddr())
}
