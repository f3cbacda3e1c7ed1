//go:build unix

package behaviour

import (
	"fmt"
	"syscall"
	"testing"

	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

// The sender's rename waits for the frozen node for twice the idle time-out, and it answers no Ping meanwhile.
func TestASenderHeldBackDuringAFreezeIsNotTimedOut(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartProcesses(t, 3, "--idle-timeout=2s", "--link-timeout=4s")
	listener, _ := clienttest.Join(t, nodes.Addr(1, node.GameListener), "listener", "Room")
	sender := lacewingtest.Dial(t, nodes.Addr(0, node.GameListener)).Connect()
	for i := range 40 { // so that the frozen node owns some
		sender.Join("before", fmt.Sprint("channel ", i))
	}
	room := sender.Join("before", "Room")

	must(t, nodes.Nodes[2].Signal(syscall.SIGSTOP))
	sender.Send(`00 01 "after"`)
	sender.Send(`20 00 %v "held back"`, room)
	if got := clienttest.ExpectText(t, listener, "held back"); got.From.Name != "after" {
		t.Errorf("the message overtook the rename: it is from %q", got.From.Name)
	}
	sender.Expect(`00 01 01 05 "after"`)
	sender.Send(`00 03 %v`, room)
	sender.Expect(`00 03 01 %v`, room)
}
