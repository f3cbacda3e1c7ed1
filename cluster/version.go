package cluster

import (
	"fmt"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

// The range of link versions that this release speaks. The version covers
// everything that nodes exchange, channel rules included. A release that
// changes any of it raises newestVersion, and keeps speaking the version before.
const oldestVersion, newestVersion = 1, 2

// LinkVersion returns the newest link version that this node and the other both
// speak. For this node itself, that is the newest of its release.
func (n *Node) LinkVersion(node NodeID) uint32 {
	if node == n.id {
		return newestVersion
	}
	l := n.link(node)
	if l == nil {
		return oldestVersion
	}
	return min(newestVersion, l.identity.Load().NewestVersion)
}

// checkVersions returns an error if two nodes have no link version in common.
func checkVersions(ours, theirs *linkpb.Identity) error {
	if min(ours.NewestVersion, theirs.NewestVersion) < max(ours.OldestVersion, theirs.OldestVersion) {
		return fmt.Errorf("node %q speaks link versions %d to %d, and node %q speaks %d to %d; upgrade through a release that has both",
			ours.Name, ours.OldestVersion, ours.NewestVersion, theirs.Name, theirs.OldestVersion, theirs.NewestVersion)
	}
	return nil
}
