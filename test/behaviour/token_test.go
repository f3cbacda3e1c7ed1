package behaviour

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/internal/testutil/tokentest"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestLacewingNeedsItsTokenFirstIfOneIsRequiredToConnect(t *testing.T) {
	t.Parallel()
	addr := nodetest.Start(t, 1, tokentest.RequiredToConnect(t)).Addr(0, node.GameListener)
	good := tokentest.Mint(t, "", channel.Holder{Subject: "user-1", Claims: `{"bio":"` + strings.Repeat("x", 10000) + `"}`})
	for _, addr := range []string{addr, "ws://" + addr} {
		_, err := client.Dial(clienttest.Context(t), addr, client.Options{Name: "Eve"})
		clienttest.Refused(t, err, reason.TokenMissing)
		clienttest.Dial(t, addr, client.Options{Name: "Ann", Token: good, ReconnectFor: time.Minute})
	}

	for token, want := range map[string]string{"": "[token_missing]", "nonsense": "[token_invalid]", good: "[0,0,1,"} {
		_, id, err := lacewingtest.Post(t.Context(), addr, "/init", url.Values{"version": {"revision 3"}, "token": {token}})
		must(t, err)
		var got string
		for !strings.Contains(got, "[0,0,") {
			status, body, err := lacewingtest.Post(t.Context(), addr, "/poll", url.Values{"id": {id}})
			if err != nil || status != 200 {
				t.Fatalf("after %s a poll gives %d, %q, %v", got, status, body, err)
			}
			got += body
		}
		if !strings.Contains(got, want) {
			t.Errorf("long polling with the token %.10q gets %s; want %s", token, got, want)
		}
	}
}

func TestAResumeNeedsNoTokenThoughAConnectDoes(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 2, tokentest.RequiredToConnect(t))
	ann := lacewingtest.Session{Conn: lacewingtest.Dial(t, c.Addr(0, node.GameListener)).Greet()}
	ann.Conn.Send(`10 ff "%s"`, tokentest.For(t, "user-1"))
	ann.Next()
	ann.Conn.Send(`00 00 "revision 3"`)
	ann.Expect("connected")
	ann.Conn.Send(`10 ff "nonsense"`) // so that the session has no valid token left
	ann.Next()
	ann.Move(lacewingtest.Dial(t, c.Addr(1, node.GameListener)))
}
