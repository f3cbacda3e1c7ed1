package transport_test

import (
	"net"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/testutil/hosttest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// startUDP answers each datagram with itself and the address that it came to.
func (r *rig) startUDP(addr string) (u *transport.UDPSocket) {
	r.start(func() {
		var err error
		u, err = r.server.ListenUDP(addr)
		r.check(err)
		u.Handle("udp", func(payload []byte, remote netip.AddrPort, local netip.Addr) {
			if string(payload) == "panic" {
				panic("on purpose")
			}
			u.Send(append(payload, " at "+local.String()...), remote, local)
		})
	})
	return u
}

// dialUDP returns a connected socket, which takes datagrams only from the address that it sends to.
func (r *rig) dialUDP(ip string, port uint16) *client {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(ip), port)))
	r.check(err)
	r.Cleanup(func() { conn.Close() })
	r.check(conn.SetDeadline(time.Now().Add(patience)))
	return &client{Conn: conn, rig: r}
}

// listenUDP returns a socket that takes datagrams from any address.
func (r *rig) listenUDP() *client {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	r.check(err)
	r.Cleanup(func() { conn.Close() })
	r.check(conn.SetDeadline(time.Now().Add(patience)))
	return &client{Conn: conn, rig: r}
}

// onEachAddress runs a test for each loopback address.
func onEachAddress(t *testing.T, ips []string, test func(t *testing.T, ip string)) {
	t.Parallel()
	for _, ip := range ips {
		t.Run(ip, func(t *testing.T) {
			if netip.MustParseAddr(ip).Is6() {
				hosttest.NeedIPv6Loopback(t)
			}
			test(t, ip)
		})
	}
}

func TestUDPEchoesOnBothFamilies(t *testing.T) {
	onEachAddress(t, []string{"127.0.0.1", "::1"}, func(t *testing.T, ip string) {
		for _, engine := range []string{"native", "goroutines"} {
			r := newRig(t, engine)
			c := r.dialUDP(ip, r.startUDP(net.JoinHostPort(ip, "0")).Addr().Port())
			c.send("panic")
			for _, payload := range []string{"", "hello", strings.Repeat("x", 8000)} {
				c.send(payload)
				c.expect(payload + " at " + ip)
			}
			r.expectCount("drops", "udp", reason.InternalError, 1)
			r.server.SetDenied(r.networks(ip))
			c.send("denied")
			r.expectCount("drops", "udp", reason.AddressDenied, 1)
		}
	})
}

func TestADatagramThatCannotBeSentTakesNoOtherWithIt(t *testing.T) {
	t.Parallel()
	for _, engine := range []string{"native", "goroutines"} {
		r := newRig(t, engine)
		u := r.startUDP("127.0.0.1:0")
		c := r.dialUDP("127.0.0.1", u.Addr().Port())
		remote := c.LocalAddr().(*net.UDPAddr).AddrPort()
		const count = 150 // more than one system call takes
		r.server.Hold()
		for n := range count {
			if n%50 == 0 {
				u.Send(make([]byte, 70_000), remote, netip.Addr{})
			}
			u.Send([]byte(strconv.Itoa(n)), remote, netip.Addr{})
		}
		r.server.Release()
		for n := range count {
			c.expect(strconv.Itoa(n))
		}
		r.expectCount("drops", "udp", reason.NetworkError, 3)
	}
}

func TestWaitingDatagramsAreBounded(t *testing.T) {
	t.Parallel()
	r := newRig(t, "native")
	u := r.startUDP("127.0.0.1:0")
	r.server.Hold()
	defer r.server.Release()
	for range 10 {
		u.Send(make([]byte, 1<<20), u.Addr(), netip.Addr{})
	}
	r.expectCount("drops", "udp", reason.Backlog, 2)
}

func TestListenBothNeedsThePortForBoth(t *testing.T) {
	t.Parallel()
	r := newRig(t, "native")
	r.start(func() {
		l, u, err := r.server.ListenBoth("127.0.0.1:0")
		r.check(err)
		if l.Addr() != u.Addr() {
			t.Errorf("TCP is on %s and UDP on %s", l.Addr(), u.Addr())
		}
		taken, err := r.server.ListenUDP("127.0.0.1:0")
		r.check(err)
		if _, _, err := r.server.ListenBoth(taken.Addr().String()); err == nil || !strings.Contains(err.Error(), taken.Addr().String()) {
			t.Errorf("a taken port gives %v", err)
		}
	})
}
