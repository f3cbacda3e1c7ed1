package client_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

// dialHandler returns the error of connecting to a WebSocket server with this handler.
func dialHandler(t *testing.T, handler http.HandlerFunc) error {
	server := httptest.NewServer(handler)
	defer server.Close()
	_, err := client.Dial(t.Context(), strings.Replace(server.URL, "http", "ws", 1), client.Options{Timeout: clienttest.Patience})
	return err
}

// denyIfOffered upgrades only for this offer, and denies the client without waiting for its Connect.
func denyIfOffered(offer string, otherwise int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Sec-WebSocket-Protocol") != offer {
			w.WriteHeader(otherwise)
			return
		}
		conn := must(websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{"bluewing"}}))
		_ = conn.Write(r.Context(), websocket.MessageBinary, []byte("\x00\x00\x00full [server_full]"))
		_ = conn.Close(websocket.StatusTryAgainLater, "server_full: full")
	}
}

func TestAWebSocketClientAsksForTheReasonOfARefusal(t *testing.T) {
	t.Parallel()
	clienttest.Refused(t, dialHandler(t, denyIfOffered("bluewing,bobbin", http.StatusServiceUnavailable)), "server_full")
}

func TestAServerThatTakesOnlyOneSubprotocolIsReached(t *testing.T) {
	t.Parallel()
	clienttest.Refused(t, dialHandler(t, denyIfOffered("bluewing", http.StatusUnprocessableEntity)), "server_full")
}

func TestARefusalInHTTPHasItsCode(t *testing.T) {
	t.Parallel()
	for body, want := range map[string]string{
		"server_full: no more":       "server_full",
		"draining: connect again":    "draining",
		"error: a proxy's own words": "other",
		"server_full: \x1b[2J":       "other",
	} {
		err := dialHandler(t, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, body, http.StatusServiceUnavailable) })
		wantError(t, err, "503")
		if got := errorCode(err); got != want {
			t.Errorf("%q gives the code %s, want %s", body, got, want)
		}
	}
}
