package client

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/retry"
	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

const (
	// keepAliveInterval keeps a NAT mapping open, and makes a balancer pick another node if the first has gone.
	keepAliveInterval = 5 * time.Second
	// pathCheckInterval is how often a resumable session checks a path that is in use, and how long it waits.
	pathCheckInterval = time.Second
)

// datagrams is the part of a connection that keeps a UDP path open.
type datagrams struct {
	// udpAddrs are where datagrams may go, the preferred one first.
	udpAddrs []string
	// udp is nil while blasts travel on the connection.
	udp atomic.Pointer[udpSocket]
	// udpPrefix is under client.mu.
	udpPrefix []byte
}

func udpAddrs(to endpoint, remote net.Addr, options Options) []string {
	if to.WebSocket || options.NoUDP || to.TLS && options.UDPAddr == "" {
		return nil
	}
	node := to.udpAddr
	if !to.TLS {
		// The host name could resolve to another node, so UDP uses the connection's IP address.
		node = remote.String()
	}
	addrs := []string{options.UDPAddr, node}
	if to.direct { // Datagrams follow the move.
		slices.Reverse(addrs)
	}
	return slices.DeleteFunc(addrs, func(addr string) bool { return addr == "" })
}

// connectUDP returns once the relay has answered a hello, if the connection uses UDP.
func (c *connection) connectUDP(ctx context.Context) error {
	if len(c.udpAddrs) == 0 {
		return nil
	}
	udp, err := c.openUDP(ctx, c.udpAddrs[0])
	if err != nil {
		return err
	}
	c.udp.Store(udp)
	c.session.workers.Go(func() { c.maintainUDP(udp) })
	return nil
}

// resumeUDP is connectUDP in the background.
func (c *connection) resumeUDP() {
	if len(c.udpAddrs) > 0 {
		c.session.workers.Go(func() { c.maintainUDP(c.reopenUDP()) })
	}
}

// setUDPPrefix has a socket with another prefix replaced. It needs client.mu.
func (c *connection) setUDPPrefix(prefix []byte) {
	if len(prefix) == 0 {
		prefix = nil
	}
	c.udpPrefix = prefix
	if udp := c.udp.Load(); udp != nil && !bytes.Equal(udp.prefix, prefix) {
		c.udp.Store(nil)
		udp.conn.Close()
	}
}

func (c *connection) openUDP(ctx context.Context, addr string) (*udpSocket, error) {
	s := c.session
	socket, err := s.client.options.Dial(ctx, "udp", addr)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoUDP, err)
	}
	udp := &udpSocket{conn: socket, welcomed: make(chan struct{}, 1), stopped: make(chan struct{})}
	s.client.mu.Lock()
	udp.id, udp.prefix = s.id, c.udpPrefix
	s.client.mu.Unlock()
	s.workers.Go(func() {
		defer context.AfterFunc(c.ctx, func() { socket.Close() })()
		udp.readLoop(c.receiveBlast)
	})
	if err := udp.handshake(ctx, c.ctx); err != nil {
		udp.close()
		return nil, err
	}
	return udp, nil
}

// maintainUDP replaces each socket that stops working, until the connection ends.
func (c *connection) maintainUDP(udp *udpSocket) {
	for udp != nil {
		if c.useUDP(udp) {
			c.watchUDP(udp)
		}
		c.udp.Store(nil)
		udp.close()
		udp = c.reopenUDP()
	}
}

// useUDP reports false if the prefix has changed since the socket was opened.
func (c *connection) useUDP(udp *udpSocket) bool {
	return locked(c.session.client, func() bool {
		if !bytes.Equal(udp.prefix, c.udpPrefix) {
			return false
		}
		c.udp.Store(udp)
		return true
	})
}

// watchUDP returns once the socket is closed, or the relay stops answering on it.
func (c *connection) watchUDP(udp *udpSocket) {
	interval := pathCheckInterval
	if udp.prefix == nil {
		interval = keepAliveInterval
	}
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for idle := interval; ; idle += interval {
		select {
		case <-udp.stopped:
			return
		case <-ticker.C:
		}
		if udp.prefix == nil { // A plain session cannot change its socket, so it does not check it.
			_ = udp.send(wire.Pong())
		} else if udp.used.Swap(false) || idle >= keepAliveInterval {
			idle = 0
			if !c.checkUDP(udp) {
				return
			}
		}
	}
}

func (c *connection) checkUDP(udp *udpSocket) bool {
	ctx, cancel := context.WithTimeout(c.ctx, pathCheckInterval)
	defer cancel()
	return udp.handshake(ctx, c.ctx) == nil
}

// reopenUDP returns nil if the connection ends first. Each try has a new
// source port, for which a balancer picks a node anew, and the next address.
func (c *connection) reopenUDP() *udpSocket {
	for try := 0; c.ctx.Err() == nil; try++ {
		ctx, cancel := context.WithTimeout(c.ctx, min(time.Duration(1+try/len(c.udpAddrs))*pathCheckInterval, keepAliveInterval))
		udp, err := c.openUDP(ctx, c.udpAddrs[try%len(c.udpAddrs)])
		cancel()
		if err == nil {
			return udp
		}
		sleep(c.ctx, retry.Pause(try, rand.Float64()))
	}
	return nil
}
