package telehash_test

import (
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/tokentest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestTheFirstJoinBringsTheTokenIfOneIsRequiredToConnect(t *testing.T) {
	r := start(t, 1, tokentest.RequiredToConnect(t))
	r.refused(r.dial(r.addr(0)), request{Channel: "room", Name: "Ann"}, reason.TokenMissing)
	r.refused(r.dial(r.addr(0)), request{Channel: "room", Name: "Ann", Token: "nonsense"}, reason.TokenInvalid)
	if peers := r.Nodes[0].Hub().PeerCount(); peers != 0 {
		t.Errorf("the node has %d peers", peers)
	}
	seat := r.seat(r.dial(r.addr(0)), request{Channel: "room", Name: "Ann", Token: tokentest.For(t, "user-1")})
	equal(t, r.peer(seat).Info().Holder.Subject, "user-1")
}
