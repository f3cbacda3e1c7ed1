package admin_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/relay/admin"
)

// A pipeListener yields the connections in it, and ends when it is closed and empty.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (pipeListener) Close() error   { return nil }
func (pipeListener) Addr() net.Addr { return &net.TCPAddr{} }

func TestOnlyAStreamOutlastsACallerWhoStalls(t *testing.T) {
	t.Parallel()
	for request, wantOpen := range map[string]bool{
		"POST /api/v1/kick HTTP/1.1\r\nContent-Length: 10":    false,
		"GET /metrics HTTP/1.1\r\nTransfer-Encoding: chunked": false,
		"GET /metrics HTTP/1.1":                               false,
		"GET /stream HTTP/1.1":                                true,
	} {
		synctest.Test(t, func(t *testing.T) {
			routes := http.NewServeMux()
			routes.HandleFunc("/metrics", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "unread") })
			routes.HandleFunc("/stream", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
			caller, served := net.Pipe()
			defer caller.Close()
			listener := make(pipeListener, 1)
			listener <- served
			close(listener)
			_ = http.Serve(listener, admin.Guard{Routes: routes})
			_, err := io.WriteString(caller, request+"\r\nHost: localhost\r\n\r\n")
			check(t, err)
			time.Sleep(time.Hour) // of the bubble's time
			if open := caller.SetDeadline(time.Time{}) == nil; open != wantOpen {
				t.Errorf("%q: open is %t after an hour", request, open)
			}
		})
	}
}
