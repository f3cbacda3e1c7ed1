package cluster

import (
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

func (n *Node) editIdentity(edit func(*linkpb.Identity)) {
	for {
		old := n.identity.Load()
		edited := proto.CloneOf(old)
		edit(edited)
		if n.identity.CompareAndSwap(old, edited) {
			return
		}
	}
}

// shouldDial reports whether a dials b. The younger node dials, because it
// learns of the older one first.
func shouldDial(a, b *linkpb.Identity) bool {
	if a.StartedUnixNano != b.StartedUnixNano {
		return a.StartedUnixNano > b.StartedUnixNano
	}
	return a.Id > b.Id
}

// commonVersion returns the newest link version that both nodes speak.
func commonVersion(ours, theirs *linkpb.Identity) (uint32, error) {
	version := min(ours.NewestVersion, theirs.NewestVersion)
	if version < max(ours.OldestVersion, theirs.OldestVersion) {
		return 0, fmt.Errorf("node %q speaks link versions %d to %d, and node %q speaks %d to %d; upgrade through a release that has both",
			ours.Name, ours.OldestVersion, ours.NewestVersion, theirs.Name, theirs.OldestVersion, theirs.NewestVersion)
	}
	return version, nil
}
