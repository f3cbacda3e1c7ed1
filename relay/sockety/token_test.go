package sockety_test

import (
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/tokentest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestTheFirstMessageMustBeAGoodTokenIfOneIsRequiredToConnect(t *testing.T) {
	c := start(t, 1, tokentest.RequiredToConnect(t))
	for _, action := range []string{"relay.name", "relay.send?action=sell&server=true"} {
		stranger := c.dial(0)
		stranger.Send(action, "Ann")
		stranger.closedFor(reason.TokenMissing)
	}
	forger := c.dial(0)
	forger.refused("relay.token", "nonsense", reason.TokenInvalid, unauthorized)
	forger.closedFor(reason.TokenInvalid)
	if passed := c.Metric("bobbin_drops_total", string(reason.NoListener)); passed != 0 || c.Nodes[0].Hub().PeerCount() != 0 {
		t.Errorf("a client without a token became a peer, or %v of its messages got as far as the backends", passed)
	}

	ann := c.dial(0)
	ann.Send("relay.token", tokentest.For(t, "user-1"))
	ann.Do("relay.name", "Ann")
	ann.Do("relay.join", "room")
}
