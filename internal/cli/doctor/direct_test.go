package doctor

import (
	"context"
	"errors"
	"net"
	"testing"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestDirectAddresses(t *testing.T) {
	t.Parallel()
	addr := loneNode(t, func(c *node.Config) { c.Cluster.NodeName = "east" })
	other := loneNode(t, func(c *node.Config) { c.Cluster.NodeName = "west" })
	east := func(urls ...string) adminv1.Node {
		return adminv1.Node{Name: "east", State: "active", PublicAddresses: urls}
	}
	check := func(page adminv1.Page[adminv1.Node], err error, healthy bool, pattern string) {
		t.Helper()
		list := func(context.Context) (adminv1.Page[adminv1.Node], error) { return page, err }
		examine(t.Context(), t, Options{Addr: "ws://" + addr, ListNodes: list}, healthy, pattern)
	}
	listing := func(nodes ...adminv1.Node) adminv1.Page[adminv1.Node] {
		return adminv1.Page[adminv1.Node]{Items: nodes}
	}

	check(listing(east("tcp://"+addr, "ws://"+addr)), nil, true, `ok direct tcp://\S+ leads to east.* ok direct ws://\S+ leads to east`)
	check(listing(east("ws://"+other)), nil, false, "FAIL direct .* belongs to east, but west answered")
	check(listing(east("ws://"+balance(t, nil))), nil, false, `FAIL direct ws://\S+ of east`)
	check(listing(east()), nil, false, "FAIL direct no node has a direct address")
	check(listing(), errors.New("no token"), false, "FAIL direct cannot list the nodes: no token")

	bare := adminv1.Node{Name: "north", State: "active"}
	draining := adminv1.Node{Name: "south", State: "draining", PublicAddresses: []string{"ws://" + other}}
	page := listing(east("ws://"+addr), bare, draining)
	check(page, nil, true, "warn direct north has no direct address.* skip direct south is draining")
	page.Silent = []string{"west"}
	check(page, nil, false, "FAIL direct not checked.* west")
}

func TestADirectAddressWithoutUDP(t *testing.T) {
	t.Parallel()
	nodes := nodetest.Start(t, 1, func(c *node.Config) { c.Cluster.NodeName = "east" })
	addr := nodes.Addr(0, node.GameListener)
	ctx, hole := blackHole(t)
	// The TCP port of the same number may be taken.
	front, err := net.Listen("tcp", hole)
	for tries := 0; err != nil && tries < 10; tries++ {
		ctx, hole = blackHole(t)
		front, err = net.Listen("tcp", hole)
	}
	if err != nil {
		t.Fatal(err)
	}
	forward(t, front, new(net.Dialer), addr)
	list := func(context.Context) (adminv1.Page[adminv1.Node], error) {
		return adminv1.Page[adminv1.Node]{Items: []adminv1.Node{{Name: "east", State: "active", PublicAddresses: []string{"tcp://" + hole}}}}, nil
	}
	examine(ctx, t, Options{Addr: addr, ListNodes: list}, false, "ok udp .* FAIL direct .* for TCP and UDP")
}
