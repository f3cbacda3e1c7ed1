package transport_test

import (
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// fill connects clients until one is refused as server_full.
func (r *rig) fill() (clients []*client, sessions []*session) {
	r.Helper()
	for len(clients) < 500 {
		c := r.dial()
		c.send("\x00")
		first := make([]byte, 1)
		_, err := io.ReadFull(c, first)
		r.check(err)
		if first[0] != 0 {
			c.expectLast("efused: server_full")
			return clients, sessions
		}
		clients = append(clients, c)
		sessions = append(sessions, await(r, r.sessions))
	}
	r.Fatal("no client was refused")
	return nil, nil
}

func TestConnectionMemoryRefusesNewcomers(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.config.ConnectionMemory = 300 << 10
		r.start(r.serveAddress)
		clients, _ := r.fill()
		if used := r.server.ConnectionMemory(); len(clients) < 5 || used > r.config.ConnectionMemory {
			r.Errorf("%d clients are admitted, and cost %d bytes", len(clients), used)
		}
		r.dial().get().expectResponse(http.StatusServiceUnavailable, "server_full")
		for _, c := range clients {
			c.send("still here")
			c.expect("still here")
			c.Close()
		}
		r.eventually("the memory is free", func() bool { return r.server.ConnectionMemory() == 0 })
		r.greet()
	})
}

func TestVirtualConnsCostMemory(t *testing.T) {
	t.Parallel()
	r := newRig(t, "native")
	r.config.ConnectionMemory = 10 << 10
	r.start()
	r.admit()
	if _, why := r.server.Admit(netip.MustParseAddrPort("192.0.2.2:1"), nil); why.Code != reason.ServerFull {
		t.Errorf("the second is answered with %q", why.Code)
	}
}

func TestAProcessThatIsShortOfMemoryRefusesNewcomers(t *testing.T) {
	t.Parallel()
	r := newRig(t, "native")
	var short atomic.Bool
	r.config.ShortOfMemory = short.Load
	r.start()
	short.Store(true)
	r.expectRefusal(reason.ServerFull)
	short.Store(false)
	r.greet()
}

// largeRecords fills one TLS record of the largest size, and begins another.
var largeRecords = strings.Repeat("x", 20<<10)

func discard(s *session, data []byte) int {
	if data[len(data)-1] == 0 {
		s.Write([]byte{0})
	}
	return len(data)
}

func TestTLSBuffersAreCountedAndTheReadBufferShrinks(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tls on goroutines")
	r.feed = discard
	r.start()
	c, _ := r.greet()
	quiet := r.server.ConnectionMemory()
	var busy int
	r.eventually("both buffers are counted", func() bool {
		c.send(largeRecords + "\x00")
		c.expect("\x00")
		busy = r.server.ConnectionMemory()
		return busy >= quiet+28<<10
	})
	r.eventually("the read buffer is gone", func() bool { return r.server.ConnectionMemory() == busy-16<<10 })
	c.send("\x00")
	c.expect("\x00")
}

func TestTLSBuffersBeyondBothLimitsShedOnlyTheirClients(t *testing.T) {
	onEngines(t, tlsEngines, func(r *rig) {
		r.feed = discard
		r.config.ConnectionMemory, r.config.MemoryBudget = 1<<20, 128<<10
		r.start()
		clients, sessions := r.fill()
		for _, c := range clients[1:] {
			_, _ = io.WriteString(c, largeRecords+"\x00") // it may be shed meanwhile
			_, _ = c.Read(make([]byte, 1))
		}
		r.eventually("the limits hold", func() bool { return r.server.ConnectionMemory() <= 1<<20+128<<10 })
		shed := 0
		for _, s := range sessions {
			if len(s.closed) > 0 {
				s.expectClosed(reason.MemoryPressure)
				shed++
			}
		}
		if shed == 0 || shed >= len(clients)-1 {
			r.Errorf("%d of %d clients are shed", shed, len(clients))
		}
		clients[0].send("\x00")
		clients[0].expect("\x00")
	})
}

func TestHTTPBodiesAreCountedWhileTheyAreHeld(t *testing.T) {
	t.Parallel()
	const size = 4 << 20
	r := newRig(t, "native")
	r.start(func() {
		r.listener.HandleHTTP("/", http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			_, _ = io.Copy(io.Discard, request.Body)
			_, _ = w.Write(make([]byte, 4*size))
		}))
	})
	c := r.dial()
	c.send(fmt.Sprintf("POST / HTTP/1.1\r\nHost: relay.test\r\nContent-Length: %d\r\n\r\n", size+1) + strings.Repeat("x", size))
	r.eventually("the request is counted", func() bool { return r.server.ConnectionMemory() > 3*size })
	c.send("x")
	r.eventually("the response is counted", func() bool { return r.server.ConnectionMemory() > 7*size })
	c.expectResponse(http.StatusOK, "")
	r.eventually("both are released", func() bool { return r.server.ConnectionMemory() < 100<<10 })
}
