package behaviour

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestAPollerPlaysBesideNativeClients(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		native, p := w.raw(), w.poller()
		nativeRoom := native.Join("Zo\xeb", "lobby")
		nodetest.Eventually(t, "the list has the channel", func() bool {
			p.Send(`[0,4]`)
			return p.Next() == `[0,4,1,[1,"lobby"]]`
		})
		room := p.Join("Bob", "lobby")
		native.Expect(`90 %v %v 00 "Bob"`, nativeRoom, p.ID)

		p.Send(`[[5,3,%d,{"a":12345678901234567890}],[6,4,%d,%d,[true]]]`, room, room, native.ID)
		native.Expect(`60 03 %v %v %x`, nativeRoom, p.ID, `{"a":12345678901234567890}`)
		native.Expect(`70 04 %v %v "[true]"`, nativeRoom, p.ID)

		native.Send(`20 00 %v "not for a poller"`, nativeRoom)
		native.Send(`50 03 %v "[1]"`, nativeRoom)
		p.Expect(`[6,3,%d,%d,[1]]`, room, native.ID)
		if got := w.drops(reason.Unsupported); got != 1 {
			t.Errorf("counted %d messages as unsupported", got)
		}

		p.Send(`[[0,3,%d],[0,2,0,"LOBBY"]]`, room)
		p.Expect(`[0,3,1,%d]`, room)
		if got, roster := p.Next(), fmt.Sprintf(`,[%d,1,"Zoë"]]`, native.ID); !strings.HasPrefix(got, `[0,2,1,0,"lobby",`) || !strings.HasSuffix(got, roster) {
			t.Errorf("the join response is %s", got)
		}
	})
}

func TestAPollersSendsKeepTheirOrderUnderTheRateLimit(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		listener, _ := w.join("listener", "lobby")
		p := w.poller()
		room := p.Join("poller", "lobby")
		for batch := range 3 {
			var messages []string
			for n := range 50 {
				messages = append(messages, fmt.Sprintf("[5,0,%d,%d]", room, 50*batch+n))
			}
			p.Send("[%s]", strings.Join(messages, ","))
		}
		for n := range 150 {
			clienttest.ExpectText(t, listener, fmt.Sprint(n))
		}
	}, func(c *node.Config) { c.Limits.MaxMessageRate = 100 })
}

// holdPoll starts two polls, of which the relay answers the earlier. The other is then surely waiting.
func holdPoll(ctx context.Context, t *testing.T, addr string, p *lacewingtest.Poller) (outcome <-chan string) {
	t.Helper()
	outcomes := make(chan string, 2)
	for range 2 {
		go func() {
			_, body, _ := lacewingtest.Post(ctx, addr, "/poll", url.Values{"id": {p.Session}})
			outcomes <- body
		}()
	}
	if body := <-outcomes; body != "[]" {
		t.Fatalf("the earlier poll got %q", body)
	}
	return outcomes
}

func TestASeveredPollIsADisconnect(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		watcher, _ := w.join("watcher", "lobby")
		p := w.poller()
		p.Join("poller", "lobby")
		ctx, sever := context.WithCancel(t.Context())
		holdPoll(ctx, t, w.udpAddr(), p)
		sever()
		clienttest.Await[client.PeerLeft](t, watcher)
		w.awaitCount("bobbin_disconnects_total", reason.ClientClosed, 1)
		if status, body := p.Post("/poll", url.Values{"id": {p.Session}}); status != http.StatusNotFound {
			t.Errorf("the next poll got %d: %s", status, body)
		}
	})
}

func TestAPollerOutlivesTheNodeThatItsPollPassedThrough(t *testing.T) {
	t.Parallel()
	w := newTestCluster(t, 3)
	p := lacewingtest.Init(t, w.game(0), w.game(1))
	elsewhere := lacewingtest.Init(t, w.game(2))
	outcome := holdPoll(t.Context(), t, w.game(2), p)
	w.Crash(2)
	<-outcome
	w.Settle()
	p.Join("still here", "lobby")
	if status, body := p.Post("/poll", url.Values{"id": {elsewhere.Session}}); status != http.StatusNotFound {
		t.Errorf("a session of the dead node got %d: %s", status, body)
	}
}

func TestAQuietPollIsAnsweredAndAPollerThatStopsIsTimedOut(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		p := w.poller()
		form := url.Values{"id": {p.Session}}
		if status, body := p.Post("/poll", form); status != http.StatusOK || body != "[]" {
			t.Fatalf("a quiet poll got %d: %s", status, body)
		}
		p.Post("/init", url.Values{"version": {"revision 3"}})
		w.awaitCount("bobbin_disconnects_total", reason.HandshakeTimeout, 1)
		w.awaitCount("bobbin_disconnects_total", reason.IdleTimeout, 1)
		if got := p.Next(); !strings.HasPrefix(got, `[5,255,{"notice":"disconnect","code":"idle_timeout"`) {
			t.Errorf("the last words are %s", got)
		}
		if status, _ := p.Post("/poll", form); status != http.StatusNotFound {
			t.Errorf("a poll after the last words got %d", status)
		}
	}, shortIdleTimeout, func(c *node.Config) { c.HandshakeTimeout = 2 * time.Second })
}

func TestBadRequestsGetAStatusAndLeaveTheSessionAlone(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		p := w.poller()
		send := func(data string) url.Values { return url.Values{"id": {p.Session}, "data": {data}} }
		for _, c := range []struct {
			path   string
			form   url.Values
			status int
			text   string
		}{
			{"/poll", nil, 400, "protocol_error: the body has no id"},
			{"/poll", url.Values{"id": {"<b>"}}, 404, "unknown_session"},
			{"/poll", url.Values{"id": {p.Session[:8] + strings.Repeat("0", 32)}}, 404, "unknown_session"},
			{"/send", url.Values{"id": {strings.Repeat("0", 40)}, "data": {"[9]"}}, 404, "unknown_session"},
			{"/send", send(`[0,1,`), 400, "malformed"},
			{"/send", send(strings.Repeat("[", 20000)), 400, "max depth"},
			{"/send", send(`[[0,1,"half"],[2,0,1,"x"]]`), 400, "message 2: type 2 is a binary message"},
			{"/send", send(`[4,0,"` + strings.Repeat("x", 40<<10) + `"]`), 413, "message_too_large: data: a message of"},
			{"/send", send(strings.Repeat("x", 110<<10)), 413, "the request's body is over the limit"},
		} {
			if status, body := p.Post(c.path, c.form); status != c.status || !strings.Contains(body, c.text) {
				t.Errorf("%s %.60v: got %d %q, want %d with %q", c.path, c.form.Encode(), status, body, c.status, c.text)
			}
		}
		if status, body := p.Post("/init", url.Values{"version": {"revision 2"}}); status != http.StatusOK || body != "" {
			t.Errorf("a wrong version got %d %q, want an empty answer", status, body)
		}
		p.Join("whole", "lobby")
	}, func(c *node.Config) { c.Limits.MaxMessageBytes = 32 << 10 })
}

func TestPagesOfOtherOriginsMayPoll(t *testing.T) {
	t.Parallel()
	addr := nodetest.Start(t, 1).Addr(0, node.GameListener)
	for method, want := range map[string]int{http.MethodOptions: 204, http.MethodPost: 200, http.MethodGet: 405} {
		request, err := http.NewRequestWithContext(t.Context(), method, "http://"+addr+"/init", nil)
		must(t, err)
		request.Header.Set("Origin", "https://game.example")
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		response.Body.Close()
		if allowed := response.Header.Values("Access-Control-Allow-Origin"); response.StatusCode != want || len(allowed) != 1 {
			t.Errorf("%s got %d and allows the origins %q", method, response.StatusCode, allowed)
		}
	}
}
