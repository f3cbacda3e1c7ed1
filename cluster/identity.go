package cluster

import (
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
