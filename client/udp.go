package client

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

const (
	helloInterval    = 250 * time.Millisecond
	maxDatagramBytes = 64 << 10
	maxBlastBytes    = 65475
)

// A udpSocket is a UDP socket to the relay.
type udpSocket struct {
	conn net.Conn
	id   uint16
	// prefix goes in front of each datagram of a resumable session.
	prefix []byte
	// welcomed is signalled by each answer to a hello.
	welcomed chan struct{}
	// stopped is closed when the reader has.
	stopped chan struct{}
	// used is set by each blast, in either direction.
	used      atomic.Bool
	lastError atomic.Pointer[error]
}

// blast reports no failure in a resumable session, which finds another way by itself.
func (u *udpSocket) blast(f wire.Frame) error {
	u.used.Store(true)
	if err := u.send(f); err != nil && u.prefix == nil && !errors.Is(err, net.ErrClosed) {
		return err
	}
	return nil
}

func (u *udpSocket) close() {
	u.conn.Close()
	<-u.stopped
}

// handshake returns once the relay has answered a hello.
func (u *udpSocket) handshake(ctx, connCtx context.Context) error {
	again := time.NewTicker(helloInterval)
	defer again.Stop()
	select {
	case <-u.welcomed: // It answers an earlier hello.
	default:
	}
	for {
		_ = u.send(wire.UDPHello())
		select {
		case <-u.welcomed:
			return nil
		case <-again.C:
		case <-connCtx.Done():
			return context.Cause(connCtx)
		case <-ctx.Done():
			cause := ctx.Err()
			if last := u.lastError.Load(); last != nil {
				cause = *last
			}
			return fmt.Errorf("%w from %s: %w", ErrNoUDP, u.conn.RemoteAddr(), cause)
		}
	}
}

func (u *udpSocket) send(f wire.Frame) error {
	_, err := u.conn.Write(append(slices.Clip(u.prefix), f.Datagram(u.id)...))
	if err != nil {
		u.lastError.Store(&err)
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		return nil // The error is about an earlier datagram, and blasts may be lost.
	}
	return err
}

func (u *udpSocket) readLoop(receive func(wire.Data)) {
	defer close(u.stopped)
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
			signal(u.welcomed)
		case wire.Ping:
			_ = u.send(wire.Pong())
		case wire.Data:
			u.used.Store(true)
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
