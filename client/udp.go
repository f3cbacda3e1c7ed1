package client

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

const (
	helloInterval = 250 * time.Millisecond
	// keepAliveInterval keeps a NAT mapping open, and makes a balancer pick another node if the first has gone.
	keepAliveInterval = 5 * time.Second
	maxDatagramBytes  = 64 << 10
	maxBlastBytes     = 65475
)

// A udpSocket is a session's UDP socket.
type udpSocket struct {
	conn      net.Conn
	id        uint16
	welcomed  chan struct{}
	lastError atomic.Pointer[error]
}

// openUDP returns once the relay has answered a hello.
func (s *session) openUDP(ctx context.Context, addr string) error {
	conn, err := s.client.options.Dial(ctx, "udp", addr)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNoUDP, err)
	}
	context.AfterFunc(s.ctx, func() { conn.Close() })
	udp := &udpSocket{conn: conn, id: s.id, welcomed: make(chan struct{})}
	s.workers.Go(func() { udp.readLoop(s.receiveData) })
	if err := udp.handshake(ctx, s.ctx); err != nil {
		return err
	}
	s.workers.Go(func() { udp.keepAlive(s.ctx) })
	s.udp.Store(udp)
	return nil
}

func (u *udpSocket) handshake(ctx, sessionCtx context.Context) error {
	again := time.NewTicker(helloInterval)
	defer again.Stop()
	for {
		_ = u.send(wire.UDPHello())
		select {
		case <-u.welcomed:
			return nil
		case <-again.C:
		case <-sessionCtx.Done():
			return context.Cause(sessionCtx)
		case <-ctx.Done():
			cause := ctx.Err()
			if last := u.lastError.Load(); last != nil {
				cause = *last
			}
			return fmt.Errorf("%w from %s: %w", ErrNoUDP, u.conn.RemoteAddr(), cause)
		}
	}
}

func (u *udpSocket) keepAlive(sessionCtx context.Context) {
	for sleep(sessionCtx, keepAliveInterval) {
		_ = u.send(wire.Pong())
	}
}

func (u *udpSocket) send(f wire.Frame) error {
	_, err := u.conn.Write(f.Datagram(u.id))
	if err != nil {
		u.lastError.Store(&err)
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		return nil // The error is about an earlier datagram, and blasts may be lost.
	}
	return err
}

func (u *udpSocket) readLoop(receive func(wire.Data)) {
	welcome := sync.OnceFunc(func() { close(u.welcomed) })
	buffer := make([]byte, maxDatagramBytes)
	for {
		n, err := u.conn.Read(buffer)
		if _, fromICMP := errors.AsType[*os.SyscallError](err); fromICMP {
			u.lastError.Store(&err)
			continue
		} else if err != nil {
			return
		}
		switch m := decodeDatagram(buffer[:n]).(type) {
		case wire.UDPWelcome:
			welcome()
		case wire.Ping:
			_ = u.send(wire.Pong())
		case wire.Data:
			receive(m)
		}
	}
}

// decodeDatagram returns nil for a malformed one, which anybody could have sent.
func decodeDatagram(datagram []byte) any {
	f, err := wire.ParseDatagram(datagram)
	if err != nil {
		return nil
	}
	decoded, _ := wire.Decode(f)
	return decoded
}
