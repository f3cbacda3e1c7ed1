//go:build e2e && linux

package partition

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// With 24 rooms, every node almost surely owns some.
const rooms = 24

// A player is in all rooms.
type player struct {
	*client.Client
	t *testing.T
}

func (n *network) join(host int, name string) player {
	p := player{n.dial(host, name), n.t}
	for room := range rooms {
		clienttest.Enter(n.t, p.Client, fmt.Sprint("room", room))
	}
	return p
}

// sees waits until the player is in all rooms with exactly these others, a star marking the master.
func (p player) sees(others ...string) {
	p.t.Helper()
	nodetest.Eventually(p.t, fmt.Sprint(p.Name(), " sees ", others), func() bool {
		return len(p.Channels()) == rooms && !slices.ContainsFunc(p.Channels(), func(ch *client.Channel) bool {
			var names []string
			for _, peer := range ch.Peers() {
				name := peer.Name
				if peer.Master {
					name += "*"
				}
				names = append(names, name)
			}
			slices.Sort(names)
			return !slices.Equal(names, others)
		})
	})
}

// tells checks that a text from the player reaches the listener once in each room.
func (p player) tells(listener player, text string) {
	p.t.Helper()
	for _, ch := range p.Channels() {
		clienttest.Send(p.t, ch, client.Text(0, text))
	}
	heard := map[*client.Channel]bool{}
	for len(heard) < rooms {
		m := clienttest.AwaitThat(p.t, listener.Client, func(m client.Received) bool { return m.Text() == text })
		if heard[m.Channel] {
			p.t.Fatalf("%s hears %q twice in %s", listener.Name(), text, m.Channel.Name())
		}
		heard[m.Channel] = true
	}
}

func TestSidesCarryOnAndMergeAfterALongPartition(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	ann := n.join(0, "Ann")
	amy := n.join(0, "Amy")
	bob := n.join(1, "Bob")
	cat := n.join(2, "Cat")
	n.cut(0, 1)
	n.cut(0, 2)
	amy.sees("Ann*")
	bob.sees("Cat")
	ann.tells(amy, "on the small side")
	bob.tells(cat, "on the large side")
	twin := n.join(1, "ann")

	time.Sleep(45 * time.Second) // gossip forgets a dead node after 30 s
	n.heal()
	cat.sees("Amy", "Ann*", "Bob")
	amy.sees("Ann*", "Bob", "Cat")
	ann.tells(cat, "together again")
	nodetest.Eventually(t, "the second Ann has lost all rooms", func() bool { return len(twin.Channels()) == 0 })
}

func TestAOneWayCutIsAPartition(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	ann := n.join(0, "Ann")
	bob := n.join(1, "Bob")
	cat := n.join(2, "Cat")
	n.dropFrom(2, 0)
	n.dropFrom(2, 1)
	bob.sees("Ann*")
	cat.sees()
	ann.tells(bob, "apart")
	n.heal()
	cat.sees("Ann*", "Bob")
	cat.tells(ann, "together again")
}

func TestOneCutLinkBlocksNobody(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	ann := n.join(0, "Ann")
	amy := n.join(0, "Amy")
	bob := n.join(1, "Bob")
	ben := n.join(1, "Ben")
	cat := n.join(2, "Cat")
	n.cut(0, 1)
	ann.tells(amy, "at one end")
	bob.tells(ben, "at the other")
	n.heal()
	cat.sees("Amy", "Ann*", "Ben", "Bob")
	ben.sees("Amy", "Ann*", "Bob", "Cat")
	amy.sees("Ann*", "Ben", "Bob", "Cat")
	ann.tells(ben, "together again")
}
