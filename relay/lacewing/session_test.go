package lacewing

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
	"github.com/bobbin-relay/bobbin/relay/transport/transporttest"
)

// A rig is a server on a lone hub, without sockets. The hub's clock moves only when a test ticks it.
type rig struct {
	*Server
	hub  *relay.Hub
	sent [][]byte // datagrams
}

func newRig(t testing.TB, limits relay.Limits) *rig {
	t.Helper()
	node, err := cluster.Listen(cluster.Config{Name: "lone"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(node.Close)
	r := &rig{hub: relay.New(node, relay.Config{Limits: limits, ResumeWindow: time.Minute})}
	r.Server = newServer(Config{
		Hub: r.hub, Cluster: node, Ledger: ledger.New(slog.New(slog.DiscardHandler), nil),
		MaxBacklogBytes: 4 << 10, HandshakeTimeout: 10 * time.Second, IdleTimeout: time.Minute,
	}, r)
	node.Start(r.hub)
	r.hub.Activate()
	r.hub.Tick()
	return r
}

func (r *rig) Send(payload []byte, _ netip.AddrPort, _ netip.Addr) {
	r.sent = append(r.sent, bytes.Clone(payload))
}

// A member is a client in the channel Room. Its output up to the join has been taken.
type member struct {
	*transporttest.Conn
	handler  *streamHandler
	id, room lacewingtest.ID
}

func (r *rig) join(name string, wrap func(transport.Conn) transport.Conn) *member {
	m := &member{Conn: transporttest.NewConn()}
	m.Attach(func(conn transport.Conn) transport.Handler {
		if wrap != nil {
			conn = wrap(conn)
		}
		m.handler = r.openStream(conn).(*streamHandler)
		return m.handler
	})
	m.Send(slices.Concat([]byte{0}, codec.ConnectFrame(), frame(`00 01 "%s"`, name), frame(`00 02 00 "Room"`)))
	_, afterName, _ := bytes.Cut(m.Take(), []byte("Room"))
	m.id, m.room = lacewingtest.ID(m.handler.peer.ID()), lacewingtest.ID(afterName[0])|lacewingtest.ID(afterName[1])<<8
	return m
}

func frame(format string, args ...any) []byte {
	return lacewingtest.Framed(lacewingtest.Bytes(format, args...))
}

// A countingConn is a connection that only counts what is written.
type countingConn struct {
	transport.Conn
	counting      bool
	writes, bytes int
	latest        *byte
}

func (c *countingConn) Write(p []byte) {
	if !c.counting {
		c.Conn.Write(p)
		return
	}
	c.writes++
	c.bytes += len(p)
	c.latest = &p[0]
}

func (c *countingConn) Share(p []byte) { c.Write(p) }

func (r *rig) listeners(count int) []*countingConn {
	conns := make([]*countingConn, count)
	for i := range conns {
		r.join(fmt.Sprint("listener ", i), func(conn transport.Conn) transport.Conn {
			conns[i] = &countingConn{Conn: conn}
			return conns[i]
		})
	}
	return conns
}

func startCounting(conns []*countingConn) {
	for _, c := range conns {
		c.counting = true
	}
}

func TestOneReadIsOneRunPerRouteAndIsEncodedOnce(t *testing.T) {
	r := newRig(t, relay.Limits{})
	listeners, sender := r.listeners(2), r.join("sender", nil)
	startCounting(listeners)
	run := bytes.Repeat(frame(`22 00 %v "%064d"`, sender.room, 0), 200)
	sender.Send(slices.Concat(run, frame(`10 00 "to the server"`), run))
	for _, c := range listeners {
		if c.writes != 2 || c.bytes != 400*71 || c.latest != listeners[0].latest {
			t.Errorf("a listener got %d bytes in %d writes; from the first one's encoding: %t", c.bytes, c.writes, c.latest == listeners[0].latest)
		}
	}
}

func TestAllocationsDoNotGrowWithMessagesOrRecipients(t *testing.T) {
	r := newRig(t, relay.Limits{})
	listeners, sender := r.listeners(100), r.join("sender", nil)
	startCounting(listeners)
	read := bytes.Repeat(frame(`22 00 %v "%064d"`, sender.room, 0), 100)
	// The limit is not zero, because under the race detector a sync.Pool drops items at random.
	if allocations := testing.AllocsPerRun(200, func() { sender.handler.Feed(read) }); allocations >= 100 || listeners[0].writes != 201 {
		t.Errorf("%v allocations for 100 messages to 100 recipients, in %d writes", allocations, listeners[0].writes)
	}
}

func TestARosterChangeAllocatesNothingPerRecipient(t *testing.T) {
	r := newRig(t, relay.Limits{})
	listeners, visitor := r.listeners(500), r.join("visitor", nil)
	startCounting(listeners)
	leaveAndJoin := slices.Concat(frame(`00 03 %v`, visitor.room), frame(`00 02 00 "Room"`))
	if allocations := testing.AllocsPerRun(20, func() { visitor.Send(leaveAndJoin) }); allocations >= 500 || listeners[0].writes != 42 {
		t.Errorf("%v allocations for two changes to 500 recipients, in %d writes", allocations, listeners[0].writes)
	}
}

func TestAnIdleSessionIsSmall(t *testing.T) {
	if size := unsafe.Sizeof(streamHandler{}); size > 208 {
		t.Errorf("a session takes %d bytes", size)
	}
}

func TestARunStopsAtTheAllowanceAndGoesOnWithTheClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, relay.Limits{MaxMessageRate: 100})
		listeners, sender := r.listeners(1), r.join("sender", nil)
		startCounting(listeners)
		sender.Send(bytes.Repeat(frame(`22 00 %v`, sender.room), 300))
		if got := listeners[0].bytes / 7; got < 90 || got > 101 || !sender.State().Paused {
			t.Fatalf("%d messages passed at once; paused: %t", got, sender.State().Paused)
		}
		for range 3 * time.Second / cluster.TickInterval {
			r.hub.Tick()
			synctest.Wait()
		}
		if got := listeners[0].bytes / 7; got != 300 {
			t.Errorf("%d messages passed in the end", got)
		}
	})
}

func TestWhatIsNotRelayedCountsAgainstTheByteRate(t *testing.T) {
	r := newRig(t, relay.Limits{MaxByteRate: 100})
	for name, format := range map[string]string{
		"bad JSON":        `50 00 %v "{%01000d"`,
		"a long number":   `21 00 %v "%01000d"`,
		"an unknown peer": `30 00 %v ff ff "%01000d"`,
	} {
		m := r.join(name, nil)
		m.Send(slices.Concat(frame(format, m.room, 0), frame(`00 04`)))
		if !m.State().Paused {
			t.Errorf("after %s, the client is read on at once", name)
		}
	}
}

func TestKeepAlivesOnTCPAndUDP(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, relay.Limits{})
		m, late := r.join("punctual", nil), r.join("late", nil)
		m.Take()
		r.datagrams.receive(lacewingtest.Bytes("70 %v", m.id), m.Addr, netip.Addr{})
		for range 35 {
			time.Sleep(time.Second)
			m.Tick(time.Now())
		}
		r.datagrams.receive(lacewingtest.Bytes("70 %v", late.id), late.Addr, netip.Addr{})
		if got := m.Take(); !bytes.Equal(got, lacewingtest.Bytes("b0 00 b0 00")) {
			t.Errorf("35 s of silence brought % x on TCP", got)
		}
		if got := bytes.Join(r.sent, nil); !bytes.Equal(got, lacewingtest.Bytes("a0 b0 b0 b0")) {
			t.Errorf("one hello in time and one late brought % x on UDP", got)
		}
	})
}

func TestTheZeroSourceMatchIsNotTheLoosest(t *testing.T) {
	r := newRig(t, relay.Limits{})
	r.datagrams.receive(lacewingtest.Bytes("70 %v", r.join("Ann", nil).id), netip.MustParseAddrPort("127.1.0.1:1"), netip.Addr{})
	if len(r.sent) > 0 {
		t.Errorf("a hello from another subnet brought % x", r.sent)
	}
}

// Whatever one client sends, the others get whole frames, and it leaves when it closes.
func FuzzSession(f *testing.F) {
	f.Add(lacewingtest.Bytes(`00 04 01 "Bob" 20 05 05 01 00 "hi" 50 05 00 01 00 "{}" 00 03 03 01 00`), []byte{0x70, 0, 0})
	f.Add(lacewingtest.Bytes(`a0 09 "Bluewing " 12 01 ff 10 02 ff "t" 80 05 01 00 00 01 00 90 00 00 01 04`), []byte{0x22, 0, 0, 1, 1, 0})
	f.Fuzz(func(t *testing.T, stream, datagram []byte) {
		r := newRig(t, relay.Limits{MaxMessageBytes: 1 << 10})
		witness, m := r.join("witness", nil), r.join("fuzzer", nil)
		r.datagrams.receive(lacewingtest.Bytes("70 %v", m.id), m.Addr, netip.Addr{})
		m.handler.knowsBobbin.Store(true) // so that the datagram may hold an object
		if len(datagram) >= codec.DatagramHeaderBytes {
			datagram = slices.Concat(datagram[:1], lacewingtest.Bytes("%v", m.id), datagram[3:])
		}
		r.datagrams.receive(datagram, m.Addr, netip.Addr{})
		m.Send(stream)
		m.Close(reason.Reason{Code: reason.ClientClosed})
		<-m.Done()
		for rest := witness.Take(); len(rest) > 0; {
			got, length, err := codec.NextFrame(rest, 2<<10)
			if length == 0 || got.Type&codec.BlastBit != 0 {
				t.Fatalf("the witness got % x: %v", rest, err)
			}
			rest = rest[length:]
		}
		if r.hub.PeerCount() != 1 {
			t.Fatalf("%d peers are left", r.hub.PeerCount())
		}
	})
}

func BenchmarkRelay(b *testing.B) {
	for _, c := range []struct{ run, recipients int }{{1, 7}, {1, 199}, {900, 15}} {
		b.Run(fmt.Sprintf("run=%d/recipients=%d", c.run, c.recipients), func(b *testing.B) {
			r := newRig(b, relay.Limits{})
			listeners, sender := r.listeners(c.recipients), r.join("sender", nil)
			startCounting(listeners)
			read := bytes.Repeat(frame(`22 00 %v "%064d"`, sender.room, 0), c.run)
			b.ReportAllocs()
			for b.Loop() {
				sender.handler.Feed(read)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*c.run*c.recipients), "ns/delivery")
		})
	}
}
