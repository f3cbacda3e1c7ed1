package longpoll

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// A recorder is a handler that notes what it is given.
type recorder struct {
	conn         *Conn
	busy, broken bool
	evicted      reason.Reason // while it is being admitted

	fed []byte
	why reason.Reason
}

func (r *recorder) Feed(stream []byte) int {
	if r.busy {
		r.conn.Pause()
		return 0
	}
	r.fed = append(r.fed, stream...)
	return len(stream)
}

func (r *recorder) Closed(why reason.Reason) {
	r.why = why
	if r.broken {
		panic("a bug")
	}
}

// withSession runs a test on the recorder's session, which has no limits, on a lone node.
func withSession(t *testing.T, r *recorder, test func(*testing.T, *Conn)) {
	synctest.Test(t, func(t *testing.T) {
		node, err := cluster.Listen(cluster.Config{Name: "lone"})
		if err != nil {
			t.Fatal(err)
		}
		defer node.Close()
		s := New(Config{
			Cluster: node, Ledger: ledger.New(slog.New(slog.DiscardHandler), nil),
			Open: func(c *Conn) Handler { r.conn = c; return r },
			Admit: func(_ netip.AddrPort, evict func(reason.Reason)) (*transport.VirtualConn, reason.Reason) {
				if !r.evicted.IsZero() {
					evict(r.evicted)
				}
				return new(transport.VirtualConn), reason.Reason{}
			},
		})
		node.Start(relay.New(node, relay.Config{}))
		if _, refusal := s.open(netip.AddrPort{}, codec.ConnectFrame()); !refusal.IsZero() {
			t.Fatal(refusal)
		}
		test(t, r.conn)
	})
}

func (r *recorder) expectClosed(t *testing.T, code reason.Code) {
	t.Helper()
	synctest.Wait()
	if r.why.Code != code {
		t.Errorf("the session ended as %q, want %q", r.why.Code, code)
	}
}

func TestConnectWaitsForAHandlerThatIsBusy(t *testing.T) {
	r := &recorder{busy: true}
	withSession(t, r, func(t *testing.T, c *Conn) {
		r.busy = false
		c.Resume()
		synctest.Wait()
		if !bytes.Equal(r.fed, codec.ConnectFrame()) {
			t.Errorf("the handler got %q", r.fed)
		}
	})
}

func TestAnEvictionDuringAdmissionEndsTheSession(t *testing.T) {
	r := &recorder{evicted: reason.Reason{Code: reason.AddressDenied}}
	withSession(t, r, func(t *testing.T, _ *Conn) { r.expectClosed(t, reason.AddressDenied) })
}

func TestAPanicInClosedStillEndsTheSession(t *testing.T) {
	withSession(t, &recorder{broken: true}, func(t *testing.T, c *Conn) {
		c.Close(reason.Reason{Code: reason.Kicked})
		if _, last := c.poll(t.Context()); !last {
			t.Error("the session goes on")
		}
	})
}

func TestAFullBacklogAndTheLargestMessageFitACall(t *testing.T) {
	withSession(t, new(recorder), func(t *testing.T, c *Conn) {
		largest := make([]byte, MaxBytes)
		c.Write(largest)
		c.Write(largest)
		if messages, last := c.poll(t.Context()); last || len(messages) != 2*MaxBytes || len(messages) >= cluster.MaxCallBytes {
			t.Errorf("the answer has %d bytes; is the last: %t", len(messages), last)
		}
	})
}

func TestASessionDoesNotGoOnPastWhatFitsNoCall(t *testing.T) {
	r := new(recorder)
	withSession(t, r, func(t *testing.T, c *Conn) {
		c.Write(make([]byte, cluster.MaxCallBytes))
		r.expectClosed(t, reason.SlowConsumer)
	})
}

// A brokenWriter is the answer to a client that has reset its connection.
type brokenWriter struct{ http.ResponseWriter }

func (brokenWriter) Write([]byte) (int, error) { return 0, syscall.ECONNRESET }

func TestOnlyAnAnswerThatBreaksOffIsADisconnect(t *testing.T) {
	r := new(recorder)
	withSession(t, r, func(t *testing.T, c *Conn) {
		poll := func(w http.ResponseWriter) {
			c.Write([]byte("[11],"))
			postPoll(t, w, c)
		}
		whole := httptest.NewRecorder()
		poll(whole)
		if whole.Body.String() != "[[11]]" || c.isClosed() {
			t.Fatalf("a whole answer is %q; closed: %t", whole.Body, c.isClosed())
		}
		poll(brokenWriter{httptest.NewRecorder()})
		r.expectClosed(t, reason.ClientClosed)
	})
}

// A slowWriter is the answer to a client that reads 30 kB a second.
type slowWriter struct {
	*httptest.ResponseRecorder
	deadline time.Time
}

func (w *slowWriter) SetWriteDeadline(deadline time.Time) error {
	w.deadline = deadline
	return nil
}

func (w *slowWriter) Write(p []byte) (int, error) {
	time.Sleep(time.Duration(len(p)) * time.Second / 30_000)
	if time.Now().After(w.deadline) {
		return 0, os.ErrDeadlineExceeded
	}
	return w.ResponseRecorder.Write(p)
}

func TestASessionOutlastsASlowDownload(t *testing.T) {
	r := new(recorder)
	withSession(t, r, func(t *testing.T, c *Conn) {
		const size = 5_000_000
		c.service.config.IdleTimeout = time.Minute
		go c.service.Run(t.Context())
		c.Write(make([]byte, size))
		w := &slowWriter{httptest.NewRecorder(), time.Now().Add(2 * time.Minute)} // as the HTTP server sets it
		postPoll(t, w, c)
		if w.Body.Len() < size || c.isClosed() {
			t.Errorf("%d bytes arrived; closed: %t", w.Body.Len(), c.isClosed())
		}
		time.Sleep(2 * time.Minute)
		r.expectClosed(t, reason.IdleTimeout)
	})
}

func postPoll(t *testing.T, w http.ResponseWriter, c *Conn) {
	request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/poll", strings.NewReader("id="+c.id.String()))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	c.service.Routes()["/poll"].ServeHTTP(w, request)
}
