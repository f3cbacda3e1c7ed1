package doctor

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// The ways to connect, which also name their checks.
const (
	viaTCP       = "tcp"
	viaUDP       = "udp"
	viaWebSocket = "websocket"
)

// A probe is a connected client.
type probe struct {
	via     string
	client  *client.Client
	channel *client.Channel
	// local and remote are the ends of the socket that the probe is named for.
	local, remote netip.AddrPort
	took          time.Duration
}

// connect adds a probe that comes by the address under examination.
func (c *checker) connect(ctx context.Context, via string) (*probe, error) {
	p, err := dial(ctx, c.addr, via, c.options.Client)
	if err == nil {
		c.probes = append(c.probes, p)
	}
	return p, err
}

func dial(ctx context.Context, addr relayaddr.Addr, via string, options client.Options) (*probe, error) {
	if via == viaWebSocket {
		addr.WebSocket = true
	}
	options.NoUDP = via != viaUDP
	var latest atomic.Pointer[watchedConn]
	options.Dial = func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		if err != nil {
			return nil, err
		}
		latest.Store(&watchedConn{Conn: conn})
		return latest.Load(), nil
	}
	began := time.Now()
	dialed, err := client.Dial(ctx, addr.String(), options)
	conn := latest.Load()
	if err != nil {
		if conn != nil && via == viaTCP && !addr.TLS && conn.spokeHTTP.Load() {
			return nil, errSpokeHTTP
		}
		return nil, err
	}
	return &probe{via: via, client: dialed, local: addrPort(conn.LocalAddr()), remote: addrPort(conn.RemoteAddr()), took: time.Since(began)}, nil
}

func (p *probe) sees(other *probe) bool {
	return slices.ContainsFunc(p.channel.Peers(), func(peer client.Peer) bool { return peer.Name == other.client.Name() })
}

// await reads events until one matches.
func (p *probe) await(ctx context.Context, matches func(client.Event) bool) error {
	for {
		select {
		case event, open := <-p.client.Events():
			if !open {
				return p.client.Err()
			}
			if left, ok := event.(client.Left); ok {
				return fmt.Errorf("removed from the channel: %w", left.Reason)
			}
			if matches(event) {
				return nil
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func addrPort(addr net.Addr) netip.AddrPort {
	parsed, _ := netip.ParseAddrPort(addr.String())
	return parsed
}

// A watchedConn notices a web server in the relay's place.
type watchedConn struct {
	net.Conn
	spokeHTTP atomic.Bool
}

func (c *watchedConn) Read(buffer []byte) (int, error) {
	n, err := c.Conn.Read(buffer)
	if bytes.HasPrefix(buffer[:n], []byte("HTTP/")) {
		c.spokeHTTP.Store(true)
	}
	return n, err
}
