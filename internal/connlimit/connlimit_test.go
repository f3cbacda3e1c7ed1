package connlimit_test

import (
	"net"
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/connlimit"
)

type fakeConn struct {
	net.Conn
	name, ip string
	closed   *[]string
}

func (c fakeConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.ParseIP(c.ip)} }
func (c fakeConn) LocalAddr() net.Addr  { return new(net.TCPAddr) }

func (c fakeConn) Close() error {
	*c.closed = append(*c.closed, c.name)
	return nil
}

func TestAFloodEvictsOnlyItself(t *testing.T) {
	var closed []string
	limiter := connlimit.New(3, 0)
	limiter.Add(fakeConn{name: "probe", ip: "192.0.2.1", closed: &closed})
	for _, name := range []string{"a", "b", "c", "d"} {
		limiter.Add(fakeConn{name: name, ip: "192.0.2.2", closed: &closed})
	}
	limiter.Add(fakeConn{name: "scrape", ip: "192.0.2.3", closed: &closed})
	if want := []string{"a", "b", "c"}; !slices.Equal(closed, want) {
		t.Errorf("closed %q, want %q", closed, want)
	}
}

func TestTrustedConnectionsStayUpToTheirOwnLimit(t *testing.T) {
	var closed []string
	limiter := connlimit.New(1, 1)
	addTrusted := func(name string) net.Conn {
		conn := limiter.Add(fakeConn{name: name, ip: "192.0.2.1", closed: &closed})
		connlimit.Trust(conn.LocalAddr())
		return conn
	}
	first := addTrusted("first")
	addTrusted("over the limit")
	addTrusted("also over").Close()
	first.Close()
	addTrusted("in the freed place")
	addTrusted("last")
	if want := []string{"over the limit", "also over", "first"}; !slices.Equal(closed, want) {
		t.Errorf("closed %q, want %q", closed, want)
	}
}
