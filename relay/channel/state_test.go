package channel

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

var ann, bob, cat, dan = member(1, 1, "Ann"), member(1, 2, "Bob"), member(2, 3, "Cat"), member(3, 4, "Dan")

func TestJoinRefusals(t *testing.T) {
	admitted := bob
	admitted.Admitted = true
	for name, test := range map[string]struct {
		rules Rules
		join  Join
		want  string
	}{
		"twice":              {join: Join{Member: ann}, want: "refused already_joined"},
		"name in other case": {join: Join{Member: member(2, 9, "ANN")}, want: "refused name_taken"},
		"same id":            {join: Join{Member: member(2, 1, "Eve")}, want: "refused id_taken"},
		"full":               {Rules{MaxPeers: 1}, Join{Member: bob}, "refused channel_full"},
		"full though forced": {Rules{MaxPeers: 1}, Join{Member: bob, Forced: true}, "refused channel_full"},
		"locked":             {Rules{Locked: true}, Join{Member: bob}, "refused channel_locked"},
		"locked but forced":  {Rules{Locked: true}, Join{Member: bob, Forced: true}, "joined Bob"},
		"undeclared":         {Rules{Forbidden: true}, Join{Member: bob}, "refused channel_undeclared"},
		"other protocol":     {Rules{Protocols: []Protocol{CWDTP}}, Join{Member: bob}, "refused protocol_not_allowed"},
		"no token":           {Rules{RequireToken: true}, Join{Member: bob}, "refused token_missing"},
		"token":              {Rules{RequireToken: true}, Join{Member: admitted}, "joined Bob"},
		"expired token": {
			Rules{RequireToken: true}, Join{Member: bob, NotAdmitted: reason.Reason{Code: reason.TokenExpired}}, "refused token_expired",
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, Rules{}, ann)
			b.rules = test.rules
			b.want(test.join, test.want)
		})
	}
}

func TestAnyNameTakesASuffix(t *testing.T) {
	b := newBench(t, Rules{}, ann)
	for i, want := range []string{"joined ann (2)", "joined ann (3)"} {
		twin := member(2, uint32(10+i), "ann")
		twin.AnyName = true
		b.want(Join{Member: twin}, want)
	}
}

func TestTheFirstJoinCreatesTheChannel(t *testing.T) {
	b := newBench(t, Rules{})
	b.want(Join{Member: ann, ChannelName: "Lobby", Hidden: true}, "joined Ann")
	b.want(Join{Member: bob, ChannelName: "LOBBY"}, "joined Bob")
	if b.Name() != "Lobby" || !b.Hidden() {
		t.Errorf("the channel is %q, hidden: %v", b.Name(), b.Hidden())
	}
	b.want(leave(ann), "left Ann left")
	b.want(leave(bob), "left Bob left")
	b.want(Join{Member: bob, ChannelName: "LOBBY"}, "joined Bob")
	b.wantRoster("Bob*")
	if b.Name() != "LOBBY" || b.Hidden() {
		t.Errorf("the new channel is %q, hidden: %v", b.Name(), b.Hidden())
	}
}

func TestADeclaredChannelIgnoresItsFirstJoinsFlags(t *testing.T) {
	b := newBench(t, Rules{UID: "u", Name: "Arena"})
	b.want(Join{Member: ann, ChannelName: "arena", Hidden: true, AutoClose: true}, "joined Ann")
	b.want(Join{Member: bob}, "joined Bob")
	if b.Name() != "Arena" || b.Hidden() {
		t.Errorf("the channel is %q, hidden: %v", b.Name(), b.Hidden())
	}
	b.want(leave(ann), "left Ann left")
}

func TestWhenTheMasterLeaves(t *testing.T) {
	for name, test := range map[string]struct {
		rules         Rules
		want, remains string
	}{
		"creator": {Rules{}, "left Ann left", "Bob Cat"},
		"oldest":  {Rules{Master: MasterOldest}, "left Ann left; master Bob", "Bob* Cat"},
		"close":   {Rules{CloseWhenMasterLeaves: true}, "closed master_left", ""},
		"none":    {Rules{Master: MasterNone, CloseWhenMasterLeaves: true}, "left Ann left", "Bob Cat"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, test.rules, ann, bob, cat)
			b.want(leave(ann), test.want)
			b.wantRoster(test.remains)
		})
	}
}

func TestOnlyTheMasterKicks(t *testing.T) {
	b := newBench(t, Rules{}, ann, bob, cat)
	b.want(Kick{By: bob.Key, Peer: cat.Key}, "refused not_master")
	b.want(Kick{By: ann.Key, Peer: dan.Key}, "refused unknown_peer")
	b.want(Kick{By: ann.Key, Peer: cat.Key}, "left Cat kicked")
}

func TestTheRoleSkipsTheRestOfALostNode(t *testing.T) {
	b := newBench(t, Rules{Master: MasterOldest}, ann, bob, cat, dan)
	b.want(DropNode{Node: 1}, "left Ann node_lost; left Bob node_lost; master Cat")
	if nodes := slices.Collect(b.Nodes); !slices.Equal(nodes, []uint32{2, 3}) {
		t.Errorf("the nodes are %v", nodes)
	}
}

func TestAReservationHoldsAName(t *testing.T) {
	b := newBench(t, Rules{}, ann, bob)
	b.want(Reserve{Peer: ann.Key, NameKey: "bob"}, "refused name_taken")
	b.want(Reserve{Peer: ann.Key, NameKey: "cat"}, "")
	b.want(Reserve{Peer: bob.Key, NameKey: "cat"}, "refused name_taken")
	b.want(Join{Member: cat}, "refused name_taken")
	b.want(Release{Peer: ann.Key}, "")
	b.want(Join{Member: cat}, "joined Cat")

	b.want(Reserve{Peer: ann.Key, NameKey: "eve"}, "")
	b.want(Rename{Peer: ann.Key, Name: "Eve", NameKey: "eve"}, "renamed Eve")
	b.wantRoster("Eve* Bob Cat")
	b.want(Join{Member: member(4, 9, "Ann")}, "joined Ann")
}

func TestSetRules(t *testing.T) {
	declared, prefix := Rules{UID: "u", Name: "Room"}, Rules{UID: "p", Name: "R", Prefix: true}
	with := func(r Rules, edit func(*Rules)) Rules {
		edit(&r)
		return r
	}
	two := func(r *Rules) { r.MaxPeers = 2 }
	for name, test := range map[string]struct {
		before, after Rules
		want          string
	}{
		"an edit removes nobody":      {declared, with(declared, two), "limit"},
		"a first cover does":          {Rules{}, with(declared, two), "limit; left Cat channel_full"},
		"but not for a lock":          {Rules{}, with(declared, func(r *Rules) { r.Locked = true }), "lock"},
		"a deletion closes":           {declared, Rules{}, "closed channel_closed"},
		"a prefix rule is just gone":  {prefix, Rules{}, ""},
		"no master from now on":       {declared, with(declared, func(r *Rules) { r.Master = MasterNone }), "master"},
		"tokens, which nobody showed": {Rules{}, with(prefix, func(r *Rules) { r.RequireToken = true }), "left Ann token_missing; left Bob token_missing; left Cat token_missing"},
	} {
		t.Run(name, func(t *testing.T) {
			newBench(t, test.before, ann, bob, cat).want(SetRules{Rules: test.after}, test.want)
		})
	}
}

func TestASnapshotRestoresEverything(t *testing.T) {
	b := newBench(t, Rules{UID: "u", MaxPeers: 9}, ann, cat)
	b.want(Reserve{Peer: ann.Key, NameKey: "bob"}, "")
	restored := &bench{T: t, State: Restore(b.Snapshot())}
	if diff := cmp.Diff(b.Snapshot(), restored.Snapshot()); diff != "" {
		t.Error(diff)
	}
	restored.want(Join{Member: bob}, "refused name_taken")
	if restored.MemberByID(cat.ID).Name != "Cat" || !restored.HasNode(2) {
		t.Error("the indexes are not restored")
	}
}
