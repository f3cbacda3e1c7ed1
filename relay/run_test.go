package relay_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

type droppedRuns []string

func (d *droppedRuns) RunDropped(_ relay.Route, bytes int, why reason.Reason) {
	*d = append(*d, fmt.Sprint(bytes, " ", why.Code))
}

func TestWhereARunEnds(t *testing.T) {
	for name, test := range map[string]struct {
		rate, size, want int
	}{
		"at its count":     {want: 1024},
		"at its size":      {size: 100 << 10, want: 3},
		"at the allowance": {rate: 13, want: 10}, // three requests have come before
	} {
		ann := hubtest.Seated(t, newHub(t, relay.Config{Limits: relay.Limits{MaxMessageRate: test.rate}}), "Ann", "room")
		var dropped droppedRuns
		run, count := ann.NewRun(&dropped), 0
		for ; count == 0 || count < 2000 && run.HasRoom(); count++ {
			run.Add(relay.Route{Channel: ann.Channel()}, hubtest.Texts(strings.Repeat("x", test.size))[0])
		}
		if count != test.want || len(dropped) > 0 {
			t.Errorf("a run that ends %s has %d messages, want %d; dropped: %q", name, count, test.want, dropped)
		}
	}
}

func TestAChangeOfRouteKeepsTheOrderAndCannotDodgeReady(t *testing.T) {
	ann, bob := pair(t, newHub(t, relay.Config{}))
	var dropped droppedRuns
	run, toRoom := ann.NewRun(&dropped), relay.Route{Channel: ann.Channel()}
	toBob := relay.Route{To: relay.ToPeer, Channel: ann.Channel(), Peer: bob.ID()}
	texts := hubtest.Texts("1", "2", "3", "lost")

	run.Add(toRoom, texts[0])
	if !run.Takes(toRoom) || bob.Unread() > 0 {
		t.Error("the run ended after one message")
	}
	run.Add(toRoom, texts[1])
	run.Add(toBob, texts[2])
	if run.HasRoom() {
		t.Error("a run that began without Ready goes on")
	}
	bob.Expect("Ann: 1", "Ann: 2", "Ann: 3")

	run.Add(relay.Route{Channel: ann.Channel() + 1}, texts[3])
	if run.Takes(toRoom) || !slices.Equal(dropped, droppedRuns{"4 unknown_channel"}) {
		t.Errorf("the owner has heard of %q", dropped)
	}
}
