package seats

import (
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestFindFollowsJoinsAndLeaves(t *testing.T) {
	lobby, match := relay.Channel{ID: 1, Name: "Lobby"}, relay.Channel{ID: 2, Name: "Match"}
	var l List
	for i, step := range []struct {
		event relay.Event
		name  string
		want  relay.Channel
	}{
		{relay.Kicked{}, "", relay.Channel{}},
		{relay.Joined{Channel: lobby}, "", lobby},
		{relay.Joined{Channel: match}, "", match},
		{nil, "LOBBY", lobby},
		{nil, strings.Repeat("x", 1000), relay.Channel{}},
		{relay.Left{Channel: lobby, Reason: reason.Reason{Code: reason.Merged}}, "lobby", lobby},
		{relay.Joined{Channel: lobby}, "", match},
		{relay.Left{Channel: match}, "match", relay.Channel{}},
		{nil, "", lobby},
		{relay.Left{Channel: lobby}, "", relay.Channel{}},
	} {
		l.Update(step.event)
		if got, ok := l.Find(step.name); got != step.want || ok != (step.want.ID != 0) {
			t.Errorf("step %d found %+v, %t; want %+v", i, got, ok, step.want)
		}
	}
}

func TestOverlongNamesAreNotFolded(t *testing.T) {
	if short, long := LookupKey("ANN"), LookupKey(strings.Repeat("\ufdfa", 200)); short != "ann" || long != "" {
		t.Errorf("got %q and %d bytes", short, len(long))
	}
}
