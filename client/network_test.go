package client_test

import (
	"bytes"
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// A network carries one client's sockets to real nodes, and can fail.
type network struct {
	t    *testing.T
	down atomic.Bool
	// redirect, if set, is where each connection goes.
	redirect atomic.Pointer[string]
	// cutAfterNextWrite ends a connection once it has taken a write of properties, before any answer can be read.
	cutAfterNextWrite atomic.Bool

	mu      sync.Mutex
	sockets []*faultySocket
}

type faultySocket struct {
	*net.TCPConn
	network  *network
	halfOpen atomic.Bool
}

func (s *faultySocket) Write(data []byte) (int, error) {
	n, err := s.TCPConn.Write(data)
	if bytes.Contains(data, []byte(`"request":"set"`)) && s.network.cutAfterNextWrite.Swap(false) {
		s.Close()
	}
	return n, err
}

func (s *faultySocket) Close() error {
	if s.halfOpen.Load() {
		return nil
	}
	return s.TCPConn.Close()
}

func (n *network) dial(ctx context.Context, kind, addr string) (net.Conn, error) {
	if n.down.Load() {
		return nil, errors.New("the network is down")
	}
	if to := n.redirect.Load(); to != nil {
		addr = *to
	}
	conn, err := new(net.Dialer).DialContext(ctx, kind, addr)
	if err != nil || kind == "udp" {
		return conn, err
	}
	n.t.Cleanup(func() { conn.Close() })
	socket := &faultySocket{TCPConn: conn.(*net.TCPConn), network: n}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.sockets = append(n.sockets, socket)
	return socket, nil
}

// cut ends the connections at both ends.
func (n *network) cut() { n.each(func(s *faultySocket) { s.Close() }) }

// cutHalf ends them for the client alone, as when a phone changes network.
func (n *network) cutHalf() {
	n.each(func(s *faultySocket) {
		s.halfOpen.Store(true)
		_ = s.SetDeadline(time.Unix(1, 0))
	})
}

// goDown cuts the connections and refuses new ones, until the returned function is called.
func (n *network) goDown() (comeBack func()) {
	n.down.Store(true)
	n.cut()
	return func() { n.down.Store(false) }
}

func (n *network) each(do func(*faultySocket)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, s := range n.sockets {
		do(s)
	}
}
