package transport_test

import (
	"errors"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"syscall"
	"testing"
)

// expectSilentEnd reads below TLS, so that it would see a close alert too.
func (c *client) expectSilentEnd() {
	c.rig.Helper()
	if got, err := io.ReadAll(c.tcp); len(got) > 0 || err != nil {
		c.rig.Errorf("read %.80q and %v, want only the end of the stream", got, err)
	}
}

func TestAbortEndsEverySocketWithoutAWord(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		polling := make(chan struct{})
		r.start(r.serveWebSocket, func() {
			r.listener.HandleHTTP("/", http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
				close(polling)
				<-request.Context().Done()
				_, _ = io.WriteString(w, "late")
			}))
		})
		raw, rawSession := r.greet()
		webSocket, webSocketSession := r.dialWebSocket()
		poll := r.dial().get()
		await(r, polling)
		stalled, stalledSession := r.greet()
		backlog := stalledSession.stall()
		_, evictions := r.admit()

		r.server.Mute()
		rawSession.Write([]byte("late"))
		r.server.Abort()
		if len(rawSession.closed)+len(webSocketSession.closed)+len(stalledSession.closed)+len(evictions) != 4 {
			r.Error("Abort returned before all handlers had ended")
		}
		for _, c := range []*client{raw, webSocket, poll} {
			c.expectSilentEnd()
		}
		if got, _ := io.ReadAll(stalled); len(got) >= backlog || strings.Trim(string(got), ".") != "" {
			r.Errorf("the stalled client read %d bytes of a backlog of %d, ending in %q", len(got), backlog, got[max(0, len(got)-20):])
		}
	})
}

func TestAbortResetsAProtocolThatEndsWithAReset(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.protocol.Reset = true
		r.start()
		c, _ := r.greet()
		r.server.Abort()
		if got, err := io.ReadAll(c.tcp); len(got) > 0 || !errors.Is(err, syscall.ECONNRESET) {
			r.Errorf("read %q and %v", got, err)
		}
	})
}

func TestAbortSendsNoWaitingDatagram(t *testing.T) {
	t.Parallel()
	r, other := newRig(t, "native"), newRig(t, "native")
	u, marker := r.startUDP("127.0.0.1:0"), other.startUDP("127.0.0.1:0")
	c := r.listenUDP()
	remote := netip.MustParseAddrPort(c.LocalAddr().String())
	r.server.Hold()
	u.Send([]byte("waiting"), remote, netip.Addr{})
	r.server.Abort()
	r.server.Release()
	marker.Send([]byte("after it"), remote, netip.Addr{})
	c.expect("after it")
}
