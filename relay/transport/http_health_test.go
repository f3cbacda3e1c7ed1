package transport_test

import (
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

func TestHealthChecksAreAnsweredWhateverIsUsedUp(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		var draining atomic.Bool
		r.config.MaxConnections = 1
		r.start(r.serveWebSocket, func() {
			r.listener.HandleHealth("/healthz", func() (why reason.Reason) {
				if draining.Load() {
					why = reason.Draining.Because("going")
				}
				return why
			})
		})
		check := func(request string, status int, want string) {
			r.Helper()
			c := r.dial()
			c.send(request)
			c.expectResponse(status, want)
			c.expectLast("")
		}
		const get, haproxy = "GET /healthz HTTP/1.1\r\nHost: relay.test\r\n\r\n", "OPTIONS /healthz HTTP/1.0\r\n\r\n"
		check(get, http.StatusOK, "ok")
		r.eventually("the slot is free", func() bool { return r.server.Connections() == 0 })

		r.greet()
		const silent = transport.MaxRefusals + 10
		var clients []*client
		for range silent {
			clients = append(clients, r.dialTCP())
		}
		check(get, http.StatusOK, "ok")
		check(haproxy, http.StatusOK, "ok")
		draining.Store(true)
		check(haproxy, http.StatusServiceUnavailable, "draining: going")
		for _, c := range clients {
			c.Close()
		}
		r.expectCount("refusals", "raw", reason.ServerFull, silent)
		if got := r.count("refusals", "http", reason.ServerFull); got != 0 {
			r.Errorf("%d health checks count as refusals", got)
		}
	})
}
