//go:build unix

package process

import (
	"errors"
	"io"
	"net"
	"syscall"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// After an orderly close, the Python client spins for ever.
func TestAKilledNodeResetsItsMessengerClients(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartProcesses(t, 1, "--messenger-listen=127.0.0.1:0")
	conn, err := net.Dial("tcp", nodes.Addr(0, node.MessengerListener))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(nodetest.Patience))
	// The reply shows that the node has read all input. Unread input would cause a reset by itself.
	const name, heartbeat = "\x00\x03bot", "\x00\x0a_Heartbeat\x00\x00\x00\x00"
	_, _ = io.WriteString(conn, name+heartbeat)
	if _, err := io.ReadFull(conn, make([]byte, len(heartbeat))); err != nil {
		t.Fatal(err)
	}
	nodes.Nodes[0].Kill()
	if got, err := io.ReadAll(conn); !errors.Is(err, syscall.ECONNRESET) {
		t.Errorf("read %q and %v, want a reset", got, err)
	}
}
