package lacewing_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

func shortDrain(c *node.Config) { c.DrainTimeout = time.Millisecond }

// startDrain drains a node in the background. The channel is closed when the node has ended.
func startDrain(t *testing.T, n *node.Node) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		n.Drain(t.Context())
	}()
	t.Cleanup(func() { <-done })
	return done
}

type pollResult struct {
	status int
	body   string
	err    error
}

func poll(t *testing.T, addr string, p *lacewingtest.Poller) (r pollResult) {
	r.status, r.body, r.err = lacewingtest.Post(t.Context(), addr, "/poll", url.Values{"id": {p.Session}})
	return r
}

// holdPoll returns once a poll is waiting on the session's node. It makes two,
// and the later one's arrival makes the node answer the earlier.
func holdPoll(t *testing.T, addr string, p *lacewingtest.Poller) <-chan pollResult {
	results := make(chan pollResult, 2)
	for range 2 {
		go func() { results <- poll(t, addr, p) }()
	}
	if r := <-results; r.body != "[]" {
		t.Fatalf("the displaced poll gave %+v", r)
	}
	return results
}

func TestADrainAnswersThePollsThatItForwards(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 2)
	p := lacewingtest.Init(t, c.Addr(1, "game"))
	held := holdPoll(t, c.Addr(0, "game"), p)
	c.Drain(0)
	if r := <-held; r.status != http.StatusOK || r.body != "[]" {
		t.Errorf("the poll through the draining node gave %+v", r)
	}
	p.Join("Ann", "Room")
}

func TestPollingThroughADrainingNodeLosesNothing(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 2)
	via, home := c.Addr(0, "game"), c.Addr(1, "game")
	p, sender := lacewingtest.Init(t, home), lacewingtest.Dial(t, home).Connect()
	id := p.Join("Ann", "Room")
	sendersID := sender.Join("Bob", "Room")
	p.Expect(`[9,%d,%d,0,"Bob"]`, id, sender.ID)

	drained := startDrain(t, c.Nodes[0])
	for n := 0; via != home; n++ {
		sender.Send(`50 00 %v "%d"`, sendersID, n)
		var messages []json.RawMessage
		for len(messages) == 0 {
			r := poll(t, via, p)
			if via != home && (r.err != nil || strings.HasPrefix(r.body, "draining:")) {
				via = home
			} else if err := json.Unmarshal([]byte(r.body), &messages); err != nil {
				t.Fatalf("the poll for message %d gave %+v", n, r)
			}
			if via == home && r.body == "[]" {
				t.Fatalf("message %d was lost", n)
			}
		}
		if want := fmt.Sprintf(`[6,0,%d,%d,%d]`, id, sender.ID, n); len(messages) != 1 || string(messages[0]) != want {
			t.Fatalf("got %s, want %s", messages, want)
		}
	}
	<-drained
	p.Send(`[0,3,%d]`, id)
	p.Expect(`[0,3,1,%d]`, id)
}

func TestADrainWaitsForItsOwnSessionsLastPoll(t *testing.T) {
	t.Parallel()
	for name, via := range map[string]int{"directly": 0, "through another node": 1} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := nodetest.Start(t, via+1, shortDrain)
			p := lacewingtest.Init(t, c.Addr(0, "game"))
			p.Send(`[0,1,"Ann"]`)
			startDrain(t, c.Nodes[0])
			nodetest.Eventually(t, "the session has ended", func() bool { return c.Metric("bobbin_disconnects_total", "draining") == 1 })
			time.Sleep(300 * time.Millisecond) // a client's round trip, in which the node must stay
			r := poll(t, c.Addr(via, "game"), p)
			if !strings.HasPrefix(r.body, `[[0,1,1,"Ann"],[5,255,{"notice":"disconnect","code":"draining"`) {
				t.Errorf("the last poll gave %+v", r)
			}
		})
	}
}

func TestADrainDeliversWhatWaitsForAPong(t *testing.T) {
	t.Parallel()
	const count = 1000
	c := nodetest.Start(t, 1, shortDrain, func(c *node.Config) { c.Limits.MaxMessageRate = 0 })
	sender, bluewing := lacewingtest.Dial(t, c.Addr(0, "game")).Connect(), lacewingtest.Dial(t, c.Addr(0, "game")).Connect()
	bluewing.Send(`a0 "Bluewing Linux b105"`)
	id := sender.Join("sender", "Room")
	bluewing.Join("bluewing", "Room")
	sender.ExpectPrefix("90")
	sender.Write(bytes.Repeat(sender.Frame(lacewingtest.Bytes(`22 00 %v`, id)), count))
	sender.Send(`00 03 %v`, id)
	sender.ExpectPrefix("00 03 01")

	startDrain(t, c.Nodes[0])
	sender.LastWords()
	for range count {
		bluewing.ExpectPrefix("22")
	}
	bluewing.ExpectPrefix("90")
	bluewing.ExpectPrefix(`10 00 "this server is shutting down"`)
}
