package node

import (
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/bobbin-relay/bobbin/relay/admin"
)

// AdminConfig configures health, metrics, the admin API and the dashboard.
type AdminConfig struct {
	// Listen is off if empty.
	Listen    string
	TokenFile string
}

func defaultAdmin() AdminConfig { return AdminConfig{Listen: "127.0.0.1:9121"} }

func (n *Node) startAdmin() error {
	if n.config.Admin.Listen == "" {
		return nil
	}
	tokens, err := n.watchTokens(n.config.Admin.TokenFile)
	if err != nil {
		return fmt.Errorf("--admin-token-file: %w", err)
	}
	listener, err := net.Listen("tcp", n.config.Admin.Listen)
	if err != nil {
		return fmt.Errorf("open the admin port: %w", err)
	}
	n.listening(AdminListener, listener.Addr().String())
	n.addAdminRoutes()
	guard := admin.Guard{Routes: n.adminRoutes, Tokens: tokens, Loopback: isLoopback(listener)}
	if tokens == nil && !guard.Loopback {
		n.log.Warn("the admin API is off: --admin-listen is not on loopback, so it needs --admin-token-file")
	}
	server := &http.Server{
		Handler: guard, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(n.log.Handler(), slog.LevelWarn),
	}
	n.running.Go(func() { _ = server.Serve(limitControlPort(listener)) }) // ends with Close
	n.onClose(func() { server.Close() })
	return nil
}

func (n *Node) addAdminRoutes() {
	n.adminRoutes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	n.adminRoutes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := n.readiness(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	n.adminRoutes.Handle("GET /metrics", promhttp.HandlerFor(n.metrics, promhttp.HandlerOpts{}))
	admin.Register(n.adminRoutes, n.control, n.broker, n.log)
}

func isLoopback(listener net.Listener) bool { return listener.Addr().(*net.TCPAddr).IP.IsLoopback() }
