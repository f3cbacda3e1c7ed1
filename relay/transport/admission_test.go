package transport_test

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

func (r *rig) expectRefusal(code reason.Code) {
	r.Helper()
	c := r.dial()
	c.send("\x00")
	c.expectLast("refused: " + string(code))
	c.Close()
	r.expectCount("refusals", "raw", code, 1)
}

// admit returns a virtual connection at 192.0.2.1, and where its eviction goes.
func (r *rig) admit() (*transport.VirtualConn, <-chan reason.Reason) {
	evictions := make(chan reason.Reason, 1)
	virtual, why := r.server.Admit(netip.MustParseAddrPort("192.0.2.1:1"), func(why reason.Reason) { evictions <- why })
	if virtual == nil {
		r.Fatal(why)
	}
	return virtual, evictions
}

func TestConnectionLimits(t *testing.T) {
	for code, config := range map[reason.Code]func(*transport.Config){
		reason.TooManyConnections: func(c *transport.Config) { c.MaxConnectionsPerIP = 2 },
		reason.ServerFull:         func(c *transport.Config) { c.MaxConnections = 2 },
	} {
		t.Run(string(code), func(t *testing.T) {
			onEachEngine(t, func(r *rig) {
				config(&r.config)
				r.start()
				first, _ := r.greet()
				r.greet()
				r.expectRefusal(code)
				first.Close()
				r.eventually("a slot is free", func() bool { return r.server.Connections() == 1 })
				r.greet()
			})
		})
	}
}

func TestSilentRefusedClientsMakeWayAndAreAllCounted(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tls")
	r.config.MaxConnections = 1
	r.start()
	r.greet()
	var clients []*client
	const count = transport.MaxRefusals + 50
	for range count {
		clients = append(clients, r.dialTCP())
	}
	clients[0].expectLast("")
	newcomer := r.dial()
	newcomer.send("\x00")
	newcomer.expectLast("refused: server_full")
	newcomer.Close()
	for _, c := range clients {
		c.Close()
	}
	r.expectCount("refusals", "raw", reason.ServerFull, count+1)
}

func TestVirtualConnsShareTheLimitsByAddressOrNetwork(t *testing.T) {
	t.Parallel()
	r := newRig(t, "native")
	r.config.MaxConnectionsPerIP, r.config.TrustedProxies = 1, r.networks("192.0.2.128/25")
	r.start()
	var first *transport.VirtualConn
	for _, step := range []struct {
		addr string
		want reason.Code
	}{
		{"127.0.0.1:1", ""},
		{"[::ffff:127.0.0.1]:2", reason.TooManyConnections},
		{"[2001:db8::1]:1", ""},
		{"[2001:db8::2]:1", reason.TooManyConnections},
		{"[2001:db8:0:1::1]:1", ""},
		{"192.0.2.200:1", ""},
		{"192.0.2.200:2", ""},
	} {
		virtual, why := r.server.Admit(netip.MustParseAddrPort(step.addr), func(reason.Reason) {})
		if why.Code != step.want || (virtual == nil) == why.IsZero() {
			t.Errorf("%s: got %v and %q, want %q", step.addr, virtual, why.Code, step.want)
		}
		if first == nil {
			first = virtual
		}
	}
	r.expectRefusal(reason.TooManyConnections)
	first.Charge(100)
	first.Leave()
	first.Leave()
	first.Charge(100)
	r.greet()
}

func TestTheDenyListAppliesAtOnce(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.start()
		c, _ := r.greet()
		_, evictions := r.admit()

		r.server.SetDenied(r.networks("192.0.2.0/24"))
		if why := await(r, evictions); why.Code != reason.AddressDenied {
			r.Errorf("the virtual connection was evicted for %s", why.Code)
		}
		c.send("fine")
		c.expect("fine")

		r.server.SetDenied(r.networks("127.0.0.1"))
		c.expectLast("bye: address_denied")
		r.expectRefusal(reason.AddressDenied)

		r.server.SetDenied(transport.Networks{})
		r.greet()
	})
}

func TestTheBudgetShedsTheWorstFirst(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.config.MemoryBudget, r.feed = 8<<20, echoLine
		r.start()
		modest, _ := r.greet()
		modest.send("half a ")
		virtual, evictions := r.admit()
		virtual.Charge(1 << 20)
		awaitFreed := func() { r.eventually("its memory is free", func() bool { return r.server.Buffered() < 2<<20 }) }

		_, stalled := r.greet()
		stalled.stall()
		stalled.Write(make([]byte, 7<<20))
		stalled.expectClosed(reason.MemoryPressure)
		awaitFreed()

		trickler, s := r.greet()
		_, _ = trickler.Write([]byte(strings.Repeat("x", 8<<20))) // it may be reset before the end
		s.expectClosed(reason.MemoryPressure)
		awaitFreed()

		_, hoarder := r.greet()
		hoarder.Charge(7<<20 + 1)
		hoarder.expectClosed(reason.MemoryPressure)
		awaitFreed()

		if len(evictions) > 0 {
			r.Fatal("the virtual connection was shed before worse clients")
		}
		virtual.Charge(8 << 20)
		if why := await(r, evictions); why.Code != reason.MemoryPressure {
			r.Errorf("the virtual connection was evicted for %s", why.Code)
		}
		modest.send("line\n")
		modest.expect("half a line\n")
	})
}

func TestOneLargeMessageToManyCountsOnce(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.config.MemoryBudget = 3 << 20
		r.start()
		large := []byte(strings.Repeat("x", 2<<20))
		var clients []*client
		for range 5 {
			c, s := r.greet()
			s.Share(large)
			clients = append(clients, c)
		}
		for _, c := range clients {
			c.expect(string(large))
		}
	})
}

func TestAClosedListenerKeepsItsConnections(t *testing.T) {
	t.Parallel()
	r := newRig(t, "native")
	r.start()
	c, _ := r.greet()
	r.listener.Close()
	c.send("still here")
	c.expect("still here")
	again, err := net.Listen("tcp", r.listener.Addr().String())
	r.check(err)
	again.Close()
}
