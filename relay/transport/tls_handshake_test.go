package transport_test

import (
	"crypto/tls"
	"errors"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A handshakeBlocker stops handshakes in the middle of their computing.
type handshakeBlocker struct {
	blocking atomic.Bool
	blocked  atomic.Int32
	unblock  func()
}

func (r *rig) startBlockingHandshakes(cores int) *handshakeBlocker {
	unblocked := make(chan struct{})
	b := &handshakeBlocker{unblock: sync.OnceFunc(func() { close(unblocked) })}
	getCertificate := r.config.GetCertificate
	r.config.GetCertificate = func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		if b.blocking.Load() {
			b.blocked.Add(1)
			<-unblocked
		}
		return getCertificate(hello)
	}
	r.start(func() { r.server.LimitHandshakes(cores) })
	r.Cleanup(b.unblock)
	return b
}

// clientHello returns the first record of a handshake.
func (r *rig) clientHello() string {
	wire := &heldWire{Conn: r.dialTCP(), rig: r, partial: true}
	wire.Close()
	_ = tls.Client(wire, r.clientTLS()).Handshake() // it fails at its first read
	return string(wire.held)
}

func (c *client) expectServerHello() { c.expect("\x16") }

func TestOnlySoManyHandshakesComputeAndOpenConnectionsGoOn(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tls")
	blocker := r.startBlockingHandshakes(4)
	player, s := r.greet()
	hello := r.clientHello()
	blocker.blocking.Store(true)
	var storm []*client
	for range 10 {
		c := r.dialTCP()
		c.send(hello)
		storm = append(storm, c)
	}
	r.eventually("two compute", func() bool { return blocker.blocked.Load() >= 2 })
	s.awaitTicks(5)
	player.send("still playing")
	player.expect("still playing")
	if computing := blocker.blocked.Load(); computing != 2 {
		t.Errorf("%d handshakes compute on 4 cores", computing)
	}
	blocker.unblock()
	for _, c := range storm {
		c.expectServerHello()
	}
}

func TestSilentClientsDelayNoHandshake(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tls")
	r.start(func() { r.server.LimitHandshakes(1) })
	hello := r.clientHello()
	for _, size := range []int{1, 5, 100, len(hello) - 1} {
		r.dialTCP().send(hello[:size])
	}
	neverFinishes := r.dialTCP()
	neverFinishes.send(hello)
	neverFinishes.expectServerHello()
	neverSpeaks, wire := r.dialHeld(tls.VersionTLS13)
	r.check(neverSpeaks.Conn.(*tls.Conn).Handshake())
	wire.releaseAll()
	fails := r.dialTCP()
	fails.send("\x16\x03\x01\x00\x04\x01\x00\x00\x00")
	_, _ = io.ReadAll(fails) // it ends with an alert or a reset
	r.greet()
}

func TestAHandshakeTimesOutWhileItWaitsForItsTurn(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tls")
	r.config.HandshakeTimeout = 200 * time.Millisecond
	blocker := r.startBlockingHandshakes(1)
	blocker.blocking.Store(true)
	hello := r.clientHello()
	r.eventually("one computes", func() bool {
		c := r.dialTCP()
		c.send(hello)
		r.eventually("it computes or has timed out", func() bool {
			r.check(c.SetReadDeadline(time.Now().Add(time.Millisecond)))
			_, err := c.Read(make([]byte, 1))
			return blocker.blocked.Load() > 0 || !errors.Is(err, os.ErrDeadlineExceeded)
		})
		return blocker.blocked.Load() > 0
	})
	before := r.count("refusals", "raw", reason.HandshakeTimeout)
	waiting := r.dialTCP()
	waiting.send(hello)
	if got, err := io.ReadAll(waiting); len(got) > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("read %d bytes and %v", len(got), err)
	}
	r.eventually("the ledger has it", func() bool { return r.count("refusals", "raw", reason.HandshakeTimeout) > before })
}
