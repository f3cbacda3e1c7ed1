// Package admin serves a node's /api/v1, which answers for the whole cluster, and its dashboard.
package admin

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/relay/backend"
	"github.com/bobbin-relay/bobbin/relay/control"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// ioTimeout bounds the reading of a request's body, and each write of an answer.
const ioTimeout = 30 * time.Second

type api struct {
	control *control.Control
	broker  *backend.Broker
	log     *slog.Logger
}

// Register adds the API and the dashboard to mux, which must be served through a [Guard].
func Register(mux *http.ServeMux, c *control.Control, broker *backend.Broker, log *slog.Logger) {
	a := &api{control: c, broker: broker, log: log}
	registerDashboard(mux)
	mux.Handle("GET /api/v1/nodes", jsonHandler(a.nodes))
	mux.Handle("GET /api/v1/channels", jsonHandler(a.channels))
	mux.Handle("GET /api/v1/channel", jsonHandler(a.channel))
	mux.Handle("GET /api/v1/peers", jsonHandler(a.peers))
	mux.Handle("GET /api/v1/disconnects", jsonHandler(a.disconnects))
	mux.HandleFunc("GET /api/v1/events", a.events)
	for name, action := range a.actions() {
		mux.Handle("POST /api/v1/"+name, a.handleAction(name, action, c.MaxMessageBytes()))
	}
	mux.Handle("POST /api/v1/create", a.handleAction("create", a.create, c.MaxRequestBytes()))
	mux.Handle("POST /api/v1/set", a.handleAction("set", a.set, c.MaxRequestBytes()))
}

func jsonHandler[T any](compute func(*http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if result, err := compute(r); err != nil {
			writeError(w, err)
		} else {
			writeJSON(w, http.StatusOK, result)
		}
	}
}

func writeError(w http.ResponseWriter, err error) {
	status, why := http.StatusServiceUnavailable, reason.Of(err, "")
	switch control.Classify(err) {
	case control.TimedOut:
		status, why.Text = http.StatusGatewayTimeout, "the cluster did not answer in time; an action may still take effect"
	case control.Invalid:
		status = http.StatusBadRequest
	case control.TooLarge:
		status = http.StatusRequestEntityTooLarge
	case control.NotFound:
		status = http.StatusNotFound
	case control.Refused:
		status = http.StatusConflict
	}
	writeJSON(w, status, adminv1.Error{Message: why.Text, Reason: string(why.Code)})
}

func refuse(w http.ResponseWriter, status int, message string) {
	writeJSON(w, status, adminv1.Error{Message: message})
}

// writeJSON ignores its errors, which mean that the caller has gone.
func writeJSON(w http.ResponseWriter, status int, value any) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(ioTimeout))
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value)
}
