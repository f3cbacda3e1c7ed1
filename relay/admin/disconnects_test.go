package admin_test

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func clientOf(n *node.Node) *adminv1.Client {
	return &adminv1.Client{BaseURL: "http://" + n.Addr(node.AdminListener)}
}

func expectDisconnects(t *testing.T, api *adminv1.Client, query string, want ...string) {
	t.Helper()
	page := complete(t, api.Disconnects, query)
	got := describe(page, func(d adminv1.Disconnect) string { return d.Name + " " + d.Node + " " + d.Reason })
	slices.Sort(got)
	if !slices.Equal(got, want) || page.Total != len(want) {
		t.Errorf("%s/disconnects?%s: got %q of %d, want %q", api.BaseURL, query, got, page.Total, want)
	}
}

func TestPlayersLostWithANodeAreListedOnce(t *testing.T) {
	c, api := start(t, 3)
	doomed := c.Nodes[2].Hub()
	// Ann is in a channel of each node, so both survivors see her leave.
	ann := hubtest.Named(t, doomed, "Ann")
	var witnesses []*hubtest.Client
	for owner := range c.Nodes {
		room := c.ChannelOwnedBy(owner, "room")
		witness := hubtest.Seated(t, c.Nodes[0].Hub(), "Witness", room)
		check(t, ann.ForceJoin(t.Context(), room))
		witness.Expect("+Ann")
		witnesses = append(witnesses, witness)
	}
	// Bob is only in a channel that the lost node owns.
	bobsWitness := hubtest.Seated(t, c.Nodes[1].Hub(), "Witness", c.ChannelOwnedBy(2, "hall"))
	hubtest.Seated(t, doomed, "Bob", c.ChannelOwnedBy(2, "hall"))
	bobsWitness.Expect("+Bob")
	// Cy's channel closes with him, which gives all its members the reason master_left.
	cy := hubtest.Named(t, doomed, "Cy")
	cy.Join(relay.JoinRequest{Name: c.ChannelOwnedBy(1, "match"), AutoClose: true})
	cy.Next()
	guest := hubtest.Seated(t, c.Nodes[0].Hub(), "Guest", c.ChannelOwnedBy(1, "match"))

	c.Crash(2)
	for _, witness := range witnesses {
		witness.Expect("-Ann: node_lost")
	}
	bobsWitness.Expect("-Bob: node_lost")
	if line := guest.Next(); !strings.Contains(line, "master_left") {
		t.Fatalf("the guest heard %q", line)
	}

	all := []string{"Ann node-3 node_lost", "Bob node-3 node_lost", "Cy node-3 node_lost"}
	newcomer := c.Launch() // which never knew node-3
	nodetest.Eventually(t, "the newcomer has linked", func() bool { return len(newcomer.Cluster().Members()) == 3 })
	for _, n := range c.Live() {
		for _, query := range []string{"", "reason=node_lost", "node=node-3"} {
			expectDisconnects(t, clientOf(n), query, all...)
		}
	}
	expectDisconnects(t, api, "search=an", all[0])
	expectDisconnects(t, api, fmt.Sprint("search=", cy.ID()), all[2])
	expectDisconnects(t, api, "node=node-1")
	expectDisconnects(t, api, "node=node-3&reason=evicted")

	var paged []string
	for next := ""; len(paged) == 0 || next != ""; {
		page := complete(t, api.Disconnects, url.Values{"limit": {"1"}, "after": {next}}.Encode())
		if len(page.Items) != 1 || page.Items[0].Address != "" {
			t.Fatalf("a page has %+v", page.Items)
		}
		paged = append(paged, page.Items[0].Name)
		next = page.Next
	}
	slices.Sort(paged)
	if !slices.Equal(paged, []string{"Ann", "Bob", "Cy"}) {
		t.Errorf("the pages have %q", paged)
	}
}

func TestDisconnectsOutliveDrains(t *testing.T) {
	c, _ := start(t, 4, func(c *node.Config) { c.DrainTimeout = time.Millisecond })
	room := c.ChannelOwnedBy(1, "room")
	witness := hubtest.Seated(t, c.Nodes[1].Hub(), "Witness", room)
	hubtest.Seated(t, c.Nodes[2].Hub(), "Lost", room)
	witness.Expect("+Lost")
	c.Crash(2)
	witness.Expect("-Lost: node_lost")
	witness.Close(reason.IdleTimeout.Because("zzz"))

	// All nodes that have a record go, as in a rolling restart.
	c.Drain(1)
	api := clientOf(c.Nodes[3])
	hubtest.Named(t, c.Nodes[0].Hub(), "Slow").Close(reason.SlowConsumer.Because("too slow"))
	c.Drain(0)
	nodetest.Eventually(t, "one node is left", func() bool { return len(c.Nodes[3].Cluster().Members()) == 1 })

	expectDisconnects(t, api, "", "Lost node-3 node_lost", "Slow node-1 slow_consumer", "Witness node-2 idle_timeout")
	expectDisconnects(t, api, "node=node-2", "Witness node-2 idle_timeout")
}
