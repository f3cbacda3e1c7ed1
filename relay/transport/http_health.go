package transport

import (
	"io"
	"net/http"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// HandleHealth answers load balancers' health checks on path: with 200 while check
// returns the zero Reason, and otherwise with 503 and that reason.
//
// The answer does not depend on the connection limits, the deny list or the
// allowed origins, and the ledger does not count it.
func (l *Listener) HandleHealth(path string, check func() reason.Reason) {
	h := l.ensureHTTP()
	h.healthPath, h.healthCheck = path, check
}

// isHealthCheck accepts any method, because HAProxy asks with OPTIONS by default.
func (h *httpServer) isHealthCheck(r *http.Request) bool {
	return h.healthCheck != nil && r.URL.Path == h.healthPath && !isUpgrade(r)
}

func (h *httpServer) serveHealth(w http.ResponseWriter, p *pendingConn) {
	p.clearOutcome()
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Connection", "close") // an idle checker must not keep a player's slot
	if why := h.healthCheck(); !why.IsZero() {
		http.Error(w, describe(why), http.StatusServiceUnavailable)
		return
	}
	_, _ = io.WriteString(w, "ok\n") // the checker may have gone
}
