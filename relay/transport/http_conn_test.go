package transport

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/relay/transport/internal/buffer"
)

// These tests run on a pipe and a fake clock. A transfer takes 200 s, and the idle time-out is a minute.
const slowSeconds, bytesPerSecond = 200, 30_000

// pipeToHTTP returns the client's end of a connection that handler serves.
func pipeToHTTP(t *testing.T, handler http.HandlerFunc) net.Conn {
	s := &Server{config: Config{IdleTimeout: time.Minute}, log: slog.New(slog.DiscardHandler), pool: buffer.NewPool(0)}
	s.admission = newAdmission(&s.config, s.pool)
	l := &Listener{server: s}
	l.HandleHTTP("/", handler)
	go l.http.serve()
	near, far := net.Pipe()
	t.Cleanup(func() { _ = errors.Join(far.Close(), l.http.Close()) })
	p := newPendingConn(l, new(net.TCPConn))
	p.wire, p.reader = near, bufio.NewReader(near)
	l.http.handle(p)
	return far
}

func TestOnlyAStalledHTTPTransferTimesOut(t *testing.T) {
	t.Parallel()
	piece := make([]byte, bytesPerSecond)
	for name, test := range map[string]struct {
		request string
		serve   func(http.ResponseWriter, *http.Request) (int64, error)
		step    func(net.Conn) (int, error)
	}{
		"upload": {
			fmt.Sprintf("POST / HTTP/1.1\r\nHost: relay.test\r\nContent-Length: %d\r\n\r\n", slowSeconds*bytesPerSecond),
			func(_ http.ResponseWriter, r *http.Request) (int64, error) { return io.Copy(io.Discard, r.Body) },
			func(c net.Conn) (int, error) { return c.Write(piece) },
		},
		"download": {
			"GET / HTTP/1.1\r\nHost: relay.test\r\n\r\n",
			func(w http.ResponseWriter, _ *http.Request) (int64, error) {
				const headerAllowance = 1000
				n, err := w.Write(make([]byte, slowSeconds*bytesPerSecond-headerAllowance))
				return int64(n), err
			},
			func(c net.Conn) (int, error) {
				_ = c.SetReadDeadline(time.Now().Add(time.Second)) // the last piece is short
				return io.ReadFull(c, piece)
			},
		},
	} {
		for seconds, want := range map[int]error{slowSeconds: nil, slowSeconds / 2: os.ErrDeadlineExceeded} {
			synctest.Test(t, func(t *testing.T) {
				outcome := make(chan error, 1)
				client := pipeToHTTP(t, func(w http.ResponseWriter, r *http.Request) {
					_, err := test.serve(w, r)
					outcome <- err
				})
				_, _ = io.WriteString(client, test.request)
				for range seconds {
					time.Sleep(time.Second)
					_, _ = test.step(client) // the handler's outcome shows a failure
				}
				if got := <-outcome; !errors.Is(got, want) {
					t.Errorf("%s for %d of %d s: got %v, want %v", name, seconds, slowSeconds, got, want)
				}
				client.Close()
				time.Sleep(time.Second) // net/http pauses before it closes
			})
		}
	}
}
