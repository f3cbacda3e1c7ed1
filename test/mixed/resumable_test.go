//go:build soak

package mixed

import (
	"context"
	"math/rand/v2"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// resumableKind begins the name of each resumable player.
const resumableKind = "resumable"

// A resumable is a steady player on the node that fails. It resumes on one of the lasting nodes.
type resumable struct {
	// scheme begins the address, and so picks the transport.
	scheme  string
	lasting []*nodeproc.Process
	client  *client.Client
	id      uint16
	resumes atomic.Int64

	mu sync.Mutex
	// next, if set, is where the next connection goes.
	next string
	conn net.Conn
}

func (r *resumable) kind() kind { return kind{resumableKind, r.join} }

func (r *resumable) join(tb *clientTB, at addresses, name, channel string) player {
	r.next = at(node.GameListener)
	r.client = clienttest.Dial(tb, r.scheme+r.next, client.Options{Name: name, ReconnectFor: time.Minute, NoUDP: true, Dial: r.dial})
	r.id = r.client.ID()
	ch := clienttest.Enter(tb, r.client, channel)
	return player{
		say:  func(m message) { tb.check(ch.Send(tb.Context(), client.JSON(0, []byte(m.payload)))) },
		hear: func() message { return r.hear(tb) },
	}
}

func (r *resumable) dial(ctx context.Context, network, _ string) (net.Conn, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	addr := r.next
	if addr == "" {
		addr = r.lasting[rand.N(len(r.lasting))].Addr(node.GameListener)
	}
	r.next = ""
	conn, err := new(net.Dialer).DialContext(ctx, network, addr)
	if err == nil {
		r.conn = conn
	}
	return conn, err
}

func (r *resumable) hear(tb *clientTB) message {
	for {
		switch e := clienttest.Await[client.Event](tb, r.client).(type) {
		case client.Received:
			return message{object, e.Text()}
		case client.Resumed:
			if len(e.Missed) > 0 {
				tb.Fatal("has missed messages")
			}
			r.resumes.Add(1)
		case client.Disconnected:
			tb.Fatalf("starts anew: %v", e.Err)
		case client.Left:
			tb.Fatalf("is out of its channel: %v", e.Reason)
		case client.PeerLeft:
			if strings.HasPrefix(e.Peer.Name, resumableKind) {
				tb.Fatalf("is told that %s has left", e.Peer.Name)
			}
		}
	}
}

// breakConnection has the player resume on the node at addr.
func (r *resumable) breakConnection(addr string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.next = addr
	r.conn.Close()
}

type resumables []*resumable

// expectResume checks that every player resumes after the fault, with its id.
func (all resumables) expectResume(t *testing.T, fault func()) {
	t.Helper()
	before := make([]int64, len(all))
	for i, r := range all {
		before[i] = r.resumes.Load()
	}
	fault()
	for i, r := range all {
		nodetest.Eventually(t, r.client.Name()+" has resumed", func() bool { return r.resumes.Load() > before[i] || t.Failed() })
		if id := r.client.ID(); id != r.id {
			t.Errorf("%s had the id %d, and has %d", r.client.Name(), r.id, id)
		}
	}
}

// moveTo puts the players on the node that will fail next.
func (all resumables) moveTo(t *testing.T, p *nodeproc.Process) {
	t.Helper()
	all.expectResume(t, func() {
		for _, r := range all {
			r.breakConnection(p.Addr(node.GameListener))
		}
	})
}
