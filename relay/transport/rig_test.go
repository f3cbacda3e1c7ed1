package transport_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// patience is long because only a failing test waits it out.
const patience = time.Minute

// A rig is a server on loopback whose sessions the test steers.
type rig struct {
	*testing.T
	engine   string
	config   transport.Config
	protocol transport.Protocol
	wait     time.Duration // for closed connections and absent clients
	// feed is what sessions do with their input. They echo it by default.
	feed func(s *session, data []byte) int

	server   *transport.Server
	listener *transport.Listener
	metrics  *prometheus.Registry
	roots    *x509.CertPool
	sessions chan *session
}

// onEachEngine runs a test on the system's own engine, and on goroutines, both plain and over TLS.
func onEachEngine(t *testing.T, test func(*rig)) {
	onEngines(t, []string{"native", "goroutines", "tls", "tls on goroutines"}, test)
}

var tlsEngines = []string{"tls", "tls on goroutines"}

func onEngines(t *testing.T, engines []string, test func(*rig)) {
	t.Parallel()
	for _, engine := range engines {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			test(newRig(t, engine))
		})
	}
}

func newRig(t *testing.T, engine string) *rig {
	r := &rig{T: t, engine: engine, wait: patience, metrics: prometheus.NewRegistry(), sessions: make(chan *session, 1000)}
	r.config.Ledger = ledger.New(slog.New(slog.DiscardHandler), r.metrics)
	r.config.Metrics = r.metrics
	r.feed = func(s *session, data []byte) int {
		s.Write(data)
		return len(data)
	}
	r.protocol = transport.Protocol{
		Name: "raw", TLS: r.usesTLS(),
		Open:    func(c transport.Conn) transport.Handler { return r.open(c) },
		Refusal: func(why reason.Reason) []byte { return []byte("refused: " + why.Code) },
	}
	if r.usesTLS() {
		r.addCertificate()
	}
	return r
}

func (r *rig) usesTLS() bool { return strings.HasPrefix(r.engine, "tls") }

func (r *rig) usesGoroutines() bool { return strings.HasSuffix(r.engine, "goroutines") }

func (r *rig) addCertificate() {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	r.check(err)
	template := &x509.Certificate{DNSNames: []string{"relay.test"}, NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	r.check(err)
	leaf, err := x509.ParseCertificate(der)
	r.check(err)
	r.roots = x509.NewCertPool()
	r.roots.AddCert(leaf)
	r.config.GetCertificate = func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, nil
	}
}

// start runs the server. When the test ends it must have nothing left.
func (r *rig) start(setups ...func()) {
	var err error
	r.server, err = transport.NewServer(r.config)
	r.check(err)
	r.Cleanup(func() {
		r.server.Close()
		if clients, buffered := r.server.Connections(), r.server.Buffered()+r.server.ConnectionMemory(); clients != 0 || buffered != 0 {
			r.Errorf("the closed server has %d clients and %d bytes", clients, buffered)
		}
	})
	r.server.Hurry(r.wait)
	if r.usesGoroutines() {
		r.server.UseGoroutines()
	}
	r.listener, err = r.server.Listen("127.0.0.1:0")
	r.check(err)
	r.listener.Handle(r.protocol)
	for _, setup := range setups {
		setup()
	}
	r.server.Start()
}

type session struct {
	transport.Conn
	rig    *rig
	ticks  chan time.Duration // the silence at each
	closed chan reason.Reason
}

func (r *rig) open(c transport.Conn) *session {
	s := &session{Conn: c, rig: r, ticks: make(chan time.Duration), closed: make(chan reason.Reason, 1)}
	r.sessions <- s
	return s
}

func (s *session) Feed(data []byte) int { return s.rig.feed(s, data) }

func (s *session) Tick(time.Time) {
	select {
	case s.ticks <- s.Silence():
	default:
	}
}

func (s *session) Closed(why reason.Reason) {
	s.Farewell([]byte("bye: " + why.Code))
	s.closed <- why
}

func (s *session) expectClosed(want reason.Code) {
	s.rig.Helper()
	if got := await(s.rig, s.closed); got.Code != want {
		s.rig.Fatalf("closed with %s (%s), want %s", got.Code, got.Text, want)
	}
}

func (s *session) awaitTicks(count int) (silence time.Duration) {
	for range count {
		silence = await(s.rig, s.ticks)
	}
	return silence
}

// A client is the far end of a connection.
type client struct {
	net.Conn
	rig *rig
	tcp *net.TCPConn
}

// dialTCP connects without TLS, whatever the engine.
func (r *rig) dialTCP() *client {
	conn, err := net.Dial("tcp", r.listener.Addr().String())
	r.check(err)
	r.Cleanup(func() { conn.Close() })
	r.check(conn.SetDeadline(time.Now().Add(patience)))
	return &client{Conn: conn, rig: r, tcp: conn.(*net.TCPConn)}
}

func (r *rig) dial() *client { return r.dialTCP().secure() }

func (c *client) secure() *client {
	if c.rig.usesTLS() {
		c.Conn = tls.Client(c.tcp, c.rig.clientTLS())
	}
	return c
}

func (r *rig) clientTLS() *tls.Config {
	return &tls.Config{RootCAs: r.roots, ServerName: "relay.test", DynamicRecordSizingDisabled: true}
}

// connect sends a zero byte, which the session must echo or consume.
func (r *rig) connect() (*client, *session) {
	c := r.dial()
	c.send("\x00")
	return c, await(r, r.sessions)
}

// greet connects to a session that echoes.
func (r *rig) greet() (*client, *session) {
	c, s := r.connect()
	c.expect("\x00")
	return c, s
}

func (c *client) send(text string) {
	c.rig.Helper()
	_, err := io.WriteString(c, text)
	c.rig.check(err)
}

func (c *client) expect(want string) {
	c.rig.Helper()
	got := make([]byte, len(want))
	if n, err := io.ReadFull(c, got); string(got[:n]) != want {
		c.rig.Fatalf("read %d bytes, %.80q (%v), want %d, %.80q", n, got[:n], err, len(want), want)
	}
}

// rest returns all up to an orderly end.
func (c *client) rest() string {
	c.rig.Helper()
	got, err := io.ReadAll(c)
	c.rig.check(err)
	return string(got)
}

func (c *client) expectLast(want string) {
	c.rig.Helper()
	if got := c.rest(); got != want {
		c.rig.Fatalf("read %d bytes, %.80q, want %d, %.80q", len(got), got, len(want), want)
	}
}

// stall writes until the kernel takes no more, and returns how much that was.
func (s *session) stall() (written int) {
	filler := bytes.Repeat([]byte{'.'}, 1<<10)
	for stuck := 0; stuck < 3; stuck++ {
		for s.Backlog() < 300<<10 {
			s.Write(filler)
			written, stuck = written+len(filler), 0
		}
		s.awaitTicks(1)
	}
	return written
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func await[T any](r *rig, c <-chan T) T {
	r.Helper()
	select {
	case value := <-c:
		return value
	case <-time.After(patience):
		r.Fatal("waited in vain")
		panic("unreachable")
	}
}

func (r *rig) eventually(what string, done func() bool) {
	r.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatalf("waited in vain until %s", what)
		}
	}
}

// count returns one of the ledger's counters: "refusals" or "drops".
func (r *rig) count(counter, protocol string, code reason.Code) int {
	families, err := r.metrics.Gather()
	r.check(err)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			if labels := m.GetLabel(); family.GetName() == "bobbin_"+counter+"_total" && labels[0].GetValue() == protocol && labels[1].GetValue() == string(code) {
				return int(m.GetCounter().GetValue())
			}
		}
	}
	return 0
}

func (r *rig) expectCount(counter, protocol string, code reason.Code, want int) {
	r.Helper()
	r.eventually("the ledger has "+protocol+" "+string(code), func() bool { return r.count(counter, protocol, code) >= want })
	if got := r.count(counter, protocol, code); got != want {
		r.Fatalf("the ledger has %d %s for %s, want %d", got, counter, code, want)
	}
}

func (r *rig) networks(entries ...string) transport.Networks {
	n, err := transport.ParseNetworks(entries...)
	r.check(err)
	return n
}
