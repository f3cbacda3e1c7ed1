package telehash_test

import (
	"context"
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/telehashtest"
)

const (
	drops       = "bobbin_drops_total"
	refusals    = "bobbin_refusals_total"
	disconnects = "bobbin_disconnects_total"
)

func TestMain(m *testing.M) {
	// The tests mostly wait for timers, so more of them than there are cores can run at once.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	m.Run()
}

type request = telehashtest.Request

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A rig is a cluster that serves telehash.
type rig struct {
	*nodetest.Cluster
	t   *testing.T
	ctx context.Context
}

func start(t *testing.T, size int, configure ...func(*node.Config)) *rig {
	t.Helper()
	t.Parallel()
	c := nodetest.Start(t, size, append([]func(*node.Config){telehashtest.Enable(t)}, configure...)...)
	ctx, cancel := context.WithTimeout(t.Context(), 2*nodetest.Patience)
	t.Cleanup(cancel)
	return &rig{c, t, ctx}
}

func (r *rig) addr(index int) string { return r.Addr(index, node.TelehashListener) }

func (r *rig) dial(addr string) *telehashtest.Client {
	r.t.Helper()
	client, err := telehashtest.Dial(r.ctx, addr)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(client.Close)
	return client
}

func (r *rig) seat(client *telehashtest.Client, asked request) *telehashtest.Channel {
	r.t.Helper()
	ch, err := client.Join(r.ctx, asked)
	if err != nil {
		r.t.Fatal(err)
	}
	return ch
}

// join seats a new client in the channel "room".
func (r *rig) join(index int, name string) *telehashtest.Channel {
	r.t.Helper()
	return r.seat(r.dial(r.addr(index)), request{Channel: "room", Name: name})
}

func (r *rig) refused(client *telehashtest.Client, asked request, want reason.Code) {
	r.t.Helper()
	if _, err := client.Join(r.ctx, asked); err == nil || !strings.HasPrefix(err.Error(), string(want)+": ") {
		r.t.Errorf("%+v: %v; want %s", asked, err, want)
	}
}

func (r *rig) receive(ch *telehashtest.Channel, app, body string) telehashtest.Message {
	r.t.Helper()
	m, err := ch.Receive(r.ctx)
	if err != nil || m.App != app || string(m.Body) != body {
		r.t.Fatalf("received %s and %q, %v; want %s and %q", m.App, m.Body, err, app, body)
	}
	return m
}

// notice skips to the next notice of a kind, and returns its JSON.
func (r *rig) notice(ch *telehashtest.Channel, kind string) string {
	r.t.Helper()
	for {
		m, err := ch.Next(r.ctx)
		if err != nil {
			r.t.Fatalf("waiting for %s: %v", kind, err)
		}
		if m.Notice == kind {
			return m.App
		}
	}
}

func (r *rig) closesWith(ch *telehashtest.Channel, want reason.Code) {
	r.t.Helper()
	if m, err := ch.Receive(r.ctx); err == nil || !strings.HasPrefix(err.Error(), string(want)+": ") {
		r.t.Fatalf("received %+v, %v; want %s", m, err, want)
	}
}

func (r *rig) counted(metric string, code reason.Code, atLeast int) {
	r.t.Helper()
	nodetest.Eventually(r.t, fmt.Sprintf("%s has %d of %s", metric, atLeast, code), func() bool {
		return r.Metric(metric, "telehash", string(code)) >= float64(atLeast)
	})
}

func (r *rig) peer(ch *telehashtest.Channel) *relay.Peer {
	return r.Nodes[0].Hub().PeerByID(ch.PeerID)
}

func (r *rig) declare(rules channel.Rules) {
	rules.UID = "uid"
	for _, n := range r.Nodes {
		n.Hub().SetCatalog(channel.NewCatalog(1<<62, []channel.Rules{rules}))
	}
}

func equal(t *testing.T, got, format string, args ...any) {
	t.Helper()
	if want := fmt.Sprintf(format, args...); got != want {
		t.Fatalf("\n got %s\nwant %s", got, want)
	}
}
