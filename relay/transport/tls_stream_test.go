package transport_test

import (
	"crypto/rand"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A heldWire lies under a client's TLS, and keeps its records until the test releases them.
// A read releases all of them, unless the test has released a part.
type heldWire struct {
	net.Conn
	rig      *rig
	held     []byte
	partial  bool
	bytewise bool // each byte is a write of its own
	sawEOF   bool
}

func (w *heldWire) Write(p []byte) (int, error) {
	w.held = append(w.held, p...)
	return len(p), nil
}

func (w *heldWire) Read(p []byte) (int, error) {
	if !w.partial {
		w.releaseAll()
	}
	n, err := w.Conn.Read(p)
	w.sawEOF = errors.Is(err, io.EOF)
	return n, err
}

func (w *heldWire) release(size int) {
	_, err := w.Conn.Write(w.held[:size])
	w.rig.check(err)
	w.held = w.held[size:]
	w.partial = len(w.held) > 0
}

func (w *heldWire) releaseAll() {
	for w.bytewise && len(w.held) > 0 {
		w.release(1)
	}
	if len(w.held) > 0 {
		w.release(len(w.held))
	}
}

func (r *rig) dialHeld(version uint16) (*client, *heldWire) {
	c, config := r.dialTCP(), r.clientTLS()
	config.MaxVersion = version
	wire := &heldWire{Conn: c.tcp, rig: r}
	c.Conn = tls.Client(wire, config)
	return c, wire
}

func onEachTLSVersion(t *testing.T, test func(r *rig, version uint16)) {
	t.Parallel()
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		t.Run(tls.VersionName(version), func(t *testing.T) {
			onEngines(t, tlsEngines, func(r *rig) { test(r, version) })
		})
	}
}

// sendCut sends two records, and the end of the second only after the first has been echoed.
// It reports false if it has kept back the whole second record.
func (c *client) sendCut(wire *heldWire, keptBack int) bool {
	c.send("first")
	before := len(wire.held)
	c.send("second")
	size := len(wire.held) - before
	wire.release(len(wire.held) - keptBack)
	c.expect("first")
	wire.releaseAll()
	c.expect("second")
	return keptBack < size
}

func TestATLSRecordMayBeCutAtEveryByte(t *testing.T) {
	onEachTLSVersion(t, func(r *rig, version uint16) {
		r.start()
		c, wire := r.dialHeld(version)
		for keptBack := 0; c.sendCut(wire, keptBack); keptBack++ {
			continue
		}
	})
}

// In TLS 1.3 the client's first records leave together with the end of its handshake.
func TestARecordMayBeCutAtEveryByteWhenTheEngineTakesOver(t *testing.T) {
	onEngines(t, tlsEngines, func(r *rig) {
		r.start()
		for keptBack, more := 0, true; more; keptBack++ {
			c, wire := r.dialHeld(tls.VersionTLS13)
			more = c.sendCut(wire, keptBack)
		}
	})
}

func TestATLSHandshakeMayComeByteByByte(t *testing.T) {
	onEachTLSVersion(t, func(r *rig, version uint16) {
		r.start()
		c, wire := r.dialHeld(version)
		wire.bytewise = true
		c.send("hello")
		c.expect("hello")
	})
}

func TestRecordsThatComeWithTheHandshakeAreAllFed(t *testing.T) {
	onEngines(t, tlsEngines, func(r *rig) {
		r.start(r.serveWebSocket)
		for _, size := range []int{1, 200, 5000} {
			text := strings.Repeat("x", size)
			raw, _ := r.dialHeld(tls.VersionTLS13)
			web, _ := r.dialHeld(tls.VersionTLS13)
			web.upgrade("echo", "")
			for range 9 {
				raw.send(text)
				web.send(masked(ws.OpText, true, text))
			}
			raw.expect(strings.Repeat(text, 9))
			web.expectUpgraded("echo")
			web.expect(strings.Repeat(plain(ws.OpText, text), 9))
		}
	})
}

func TestLargeTLSMessagesReachAClientThatReadsLate(t *testing.T) {
	onEachTLSVersion(t, func(r *rig, version uint16) {
		r.start()
		c, wire := r.dialHeld(version)
		text := "\x00" + strings.Repeat(rand.Text(), 60_000)
		c.send(text)
		wire.releaseAll()
		s := await(r, r.sessions)
		r.eventually("the echo waits", func() bool { return s.Backlog() > 100<<10 })
		c.expect(text)
		r.eventually("nothing is held", func() bool { return r.server.Buffered() == 0 })
	})
}

func TestTheCloseAlertFollowsTheFarewell(t *testing.T) {
	onEachTLSVersion(t, func(r *rig, version uint16) {
		r.start()
		c, wire := r.dialHeld(version)
		c.send("\x00")
		c.expect("\x00")
		s := await(r, r.sessions)
		filler := s.stall()
		s.Close(evicted)
		c.expectLast(strings.Repeat(".", filler) + "bye: evicted")
		if wire.sawEOF {
			r.Error("the stream ended without the alert")
		}
	})
}

func TestTheClientsCloseAlertEndsTheInput(t *testing.T) {
	onEachTLSVersion(t, func(r *rig, version uint16) {
		r.start()
		c, _ := r.dialHeld(version)
		c.send("last words")
		r.check(c.Conn.(*tls.Conn).CloseWrite())
		r.check(c.tcp.SetWriteDeadline(time.Time{})) // CloseWrite has set one, and the records are still held
		c.expectLast("last wordsbye: client_closed")
	})
}

func TestAClientMayVanishInsideATLSRecord(t *testing.T) {
	onEachTLSVersion(t, func(r *rig, version uint16) {
		r.start()
		for _, linger := range []int{-1, 0} { // a plain close, and a reset
			c, wire := r.dialHeld(version)
			c.send("\x00")
			c.expect("\x00")
			c.send("never whole")
			wire.release(10)
			r.check(c.tcp.SetLinger(linger))
			c.tcp.Close()
			await(r, r.sessions).expectClosed(reason.ClientClosed)
			r.eventually("all is free", func() bool { return r.server.ConnectionMemory()+r.server.Buffered() == 0 })
		}
	})
}

func TestADamagedTLSRecordGetsAnAlertAndNoPlaintext(t *testing.T) {
	onEachTLSVersion(t, func(r *rig, version uint16) {
		r.start()
		c, wire := r.dialHeld(version)
		c.send("\x00")
		c.expect("\x00")
		c.send("damaged")
		wire.held[len(wire.held)-1]++
		if got, err := io.ReadAll(c); len(got) > 0 || err == nil || !strings.Contains(err.Error(), "bad record MAC") {
			r.Errorf("read %q and %v", got, err)
		}
		await(r, r.sessions).expectClosed(reason.NetworkError)
		if got, _ := io.ReadAll(c.tcp); len(got) > 0 {
			r.Errorf("%q follows the alert", got)
		}
	})
}
