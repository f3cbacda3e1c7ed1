// Package balancer is a round-robin TCP balancer on loopback, which can also fail as a network does.
//
// It has no health checks. It passes over a backend only if that refuses the connection.
package balancer

import (
	"context"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	dialTimeout = 5 * time.Second
	bufferBytes = 4 << 10
	// acceptPause lets descriptors come free after an accept has failed.
	acceptPause = 10 * time.Millisecond
)

// A Balancer forwards connections to its backends.
type Balancer struct {
	addr    string
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
	// epoch grows when an outage begins and when it ends, so it is odd during one.
	epoch atomic.Int64

	mu       sync.Mutex
	backends []string
	turn     int
}

// Start listens on a free port.
func Start(backends ...string) (*Balancer, error) {
	b := &Balancer{backends: slices.Clone(backends)}
	b.ctx, b.cancel = context.WithCancel(context.Background())
	var err error
	b.addr, err = b.listen(b.nextBackends)
	if err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// Addr returns where clients connect.
func (b *Balancer) Addr() string { return b.addr }

// ListenFor opens a further port, which leads to one backend only, and returns its address.
func (b *Balancer) ListenFor(backend string) (string, error) {
	return b.listen(func() []string { return []string{backend} })
}

// SetBackends changes where new connections go.
func (b *Balancer) SetBackends(backends ...string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.backends = slices.Clone(backends)
}

// BeginOutage silences every open connection, and each that is made before end is called.
// These never carry anything again, and neither end learns that the other has closed.
// Only one outage may be under way.
func (b *Balancer) BeginOutage() (end func()) {
	b.epoch.Add(1)
	return func() { b.epoch.Add(1) }
}

// Close ends all connections.
func (b *Balancer) Close() {
	b.cancel()
	b.running.Wait()
}

// nextBackends returns all backends, beginning with the one whose turn it is.
func (b *Balancer) nextBackends() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	first := b.turn % max(len(b.backends), 1)
	b.turn++
	return slices.Concat(b.backends[first:], b.backends[:first])
}

func (b *Balancer) listen(pick func() []string) (string, error) {
	listener, err := new(net.ListenConfig).Listen(b.ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	context.AfterFunc(b.ctx, func() { listener.Close() })
	b.running.Go(func() {
		for b.ctx.Err() == nil {
			conn, err := listener.Accept()
			if err != nil {
				time.Sleep(acceptPause)
				continue
			}
			epoch, backends := b.epoch.Load(), pick()
			b.running.Go(func() { b.serve(conn, epoch, backends) })
		}
	})
	return listener.Addr().String(), nil
}

func (b *Balancer) serve(client net.Conn, epoch int64, backends []string) {
	defer b.closeWithBalancer(client)()
	if epoch%2 == 1 {
		forward(nil, client, func() bool { return false })
		return
	}
	server := b.dialFirst(backends)
	if server == nil {
		return
	}
	defer b.closeWithBalancer(server)()
	works := func() bool { return b.epoch.Load() == epoch }
	var upstream sync.WaitGroup
	upstream.Go(func() { forward(server, client, works) })
	forward(client, server, works)
	upstream.Wait()
}

// closeWithBalancer returns a function that closes conn sooner.
func (b *Balancer) closeWithBalancer(conn net.Conn) (closeNow func()) {
	stop := context.AfterFunc(b.ctx, func() { conn.Close() })
	return func() {
		stop()
		conn.Close()
	}
}

// dialFirst returns nil if no backend accepts.
func (b *Balancer) dialFirst(backends []string) net.Conn {
	dialer := net.Dialer{Timeout: dialTimeout}
	for _, backend := range backends {
		if conn, err := dialer.DialContext(b.ctx, "tcp", backend); err == nil {
			return conn
		}
	}
	return nil
}

// forward reads src to its end, and passes data and that end on while the connection works.
// It avoids io.Copy, which holds a pipe for each direction and so needs three times the descriptors.
func forward(dst, src net.Conn, works func() bool) {
	buffer := make([]byte, bufferBytes)
	for {
		n, err := src.Read(buffer)
		if n > 0 && works() {
			_, _ = dst.Write(buffer[:n]) // the other direction's read learns of a broken connection
		}
		if err != nil {
			break
		}
	}
	if works() {
		_ = dst.(*net.TCPConn).CloseWrite() // fails only if that side has gone too
	}
}
