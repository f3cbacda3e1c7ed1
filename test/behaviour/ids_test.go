package behaviour

import (
	"net/netip"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// An idleSession holds an id and nothing else.
type idleSession struct{}

func (idleSession) Notify(relay.Event)       {}
func (idleSession) Deliver(*relay.Delivery)  {}
func (idleSession) Resume()                  {}
func (idleSession) Disconnect(reason.Reason) {}

func TestASessionMovesToANodeThatHasHandedOutItsID(t *testing.T) {
	t.Parallel()
	w := newTestCluster(t, 2, longWindow, func(c *node.Config) { c.EvenOut = false }) // Ann is to stay on the crowded node
	ann, bob := w.pair("Room")
	crowded := w.Nodes[1].Hub()
	var namesake *relay.Peer
	for namesake == nil || namesake.ID() != uint16(ann.ID) {
		namesake = crowded.NewPeer(idleSession{}, channel.Messenger, netip.AddrPort{})
		namesake.Connect()
		if namesake.ID() == 0 {
			t.Fatalf("the node is full at %d peers, and none has Ann's id", crowded.PeerCount())
		}
	}

	ann.Move(lacewingtest.Dial(t, w.game(1)))
	converse(t, ann, bob)
	ann.hello(t, "127.0.0.1", w.game(0))
	if crowded.Peer(namesake.Key()) != namesake {
		t.Error("the peer that had the id first is lost")
	}
	namesake.Close(reason.Reason{Code: reason.ClientClosed})
	ann.hello(t, "127.0.0.1", w.game(1))
	w.Crash(1) // a drain would wait for the idle sessions
}
