package relay_test

import (
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/relay"
)

func TestANameThatLooksLikeAnothersOrLikeNothingIsNotSeated(t *testing.T) {
	hub := newHub(t, relay.Config{})
	_, bob := pair(t, hub)
	for _, name := range []string{"Ann ", "A\u200bnn", "\u0410nn"} {
		twin := hubtest.Named(t, hub, name)
		join(twin, "room")
		twin.Expect("refused name_taken")
		bob.SetName(relay.NameRequest{Name: name})
		bob.Expect("refused name_taken")
	}
	bob.SetName(relay.NameRequest{Name: "\u3164"})
	bob.Expect("refused invalid_name")
}
