package channel

import (
	"reflect"
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/internal/property"
)

func set(by Member, changes property.Map) Request {
	return Request{By: by.Key, Write: &Write{Changes: changes}}
}

func joinWith(m Member, setup Setup) Join { return Join{Member: m, ChannelName: "Room", Setup: &setup} }

func (b *bench) wantView(want View) {
	b.Helper()
	if got := b.View(); !reflect.DeepEqual(got, want) {
		b.Fatalf("the view is %+v, want %+v", got, want)
	}
}

func TestDeclaredRulesWinWhereTheySaySomething(t *testing.T) {
	ann := member(1, 1, "Ann")
	options := &Options{MaxPeers: 4, Master: MasterOldest, Writers: WritersMaster}
	for _, c := range []struct {
		rules    Rules
		maxPeers int
		master   MasterRule
		writers  WriterRule
	}{
		{Rules{}, 4, MasterOldest, WritersMaster},
		{Rules{MaxPeers: 8, MasterDeclared: true, Writers: WritersMembers}, 4, MasterCreator, WritersMembers},
		{Rules{MaxPeers: 2, Master: MasterNone, Writers: WritersBackend}, 2, MasterNone, WritersBackend},
	} {
		b := newBench(t, c.rules)
		b.want(joinWith(ann, Setup{Options: options}), "joined Ann")
		if b.Admission().MaxPeers != c.maxPeers || b.MasterRule() != c.master || b.Writers() != c.writers {
			t.Errorf("%+v gives %+v, %v and %v", c.rules, b.Admission(), b.MasterRule(), b.Writers())
		}
	}
}

func TestAChannelThatABackendCreatedOutlastsItsMembers(t *testing.T) {
	ann, bob := member(1, 1, "Ann"), member(1, 2, "Bob")
	b := newBench(t, Rules{Forbidden: true})
	create := Create{Name: "Match", Options: Options{MaxPeers: 1, WaitSeconds: 5}, Properties: property.Map{"map": "1"}}
	b.want(Request{Lock: new(true)}, "refused unknown_channel")
	b.want(create, "created")
	b.want(create, "refused channel_exists")
	b.want(joinWith(ann, Setup{Existing: true, Properties: property.Map{"map": "2"}}), "joined Ann")
	b.want(Join{Member: bob}, "refused channel_full")
	b.want(Expire{}, "")
	b.want(leave(ann), "left Ann left")
	b.want(Join{Member: bob}, "joined Bob")
	b.wantRoster("Bob*")
	b.wantView(View{Admission: Admission{MaxPeers: 1}, Properties: property.Map{"map": "1"}})
	b.want(leave(bob), "left Bob left")
	b.want(Expire{}, "")
	b.want(Join{Member: ann}, "refused channel_undeclared")
	b.wantView(View{})
}

func TestTheWinnersPropertiesStandAndMembersKeepTheirOwn(t *testing.T) {
	ann, bob := member(1, 1, "Ann"), member(2, 2, "Bob")
	cat := member(3, 3, "Cat")
	b := newBench(t, Rules{Master: MasterNone})
	b.want(joinWith(cat, Setup{Properties: property.Map{"ours": "1", "both": "1"}, Mine: property.Map{"c": "3"}}), "joined Cat")
	merge := func(m Member) Merge {
		return Merge{Side: 7, SideMembers: []PeerKey{ann.Key, bob.Key}, Copy: Snapshot{
			Traits: Traits{Locked: true}, Members: []Member{m},
			Properties: property.Map{"both": "2"}, MemberProperties: map[uint16]property.Map{m.ID: {"m": "1"}},
		}}
	}
	b.want(merge(ann), "lock; properties; joined Ann")
	b.want(set(cat, property.Map{"since": "1"}), "properties; answered Cat")
	b.want(merge(bob), "joined Bob")
	b.wantView(View{
		Admission: Admission{Locked: true}, Properties: property.Map{"both": "2", "since": "1"},
		Members: map[uint16]property.Map{1: {"m": "1"}, 2: {"m": "1"}, 3: {"c": "3"}},
	})
}

func TestADowngradeTellsOfWhatItGivesUp(t *testing.T) {
	ann := member(1, 1, "Ann")
	b := newBench(t, Rules{Writers: WritersMaster})
	b.want(joinWith(ann, Setup{Options: &Options{MaxPeers: 2}, Properties: property.Map{"a": "1"}, Mine: property.Map{"b": "2"}}), "joined Ann")
	b.want(Request{By: ann.Key, Lock: new(true)}, "lock; answered Ann")
	b.want(Downgrade{}, "properties Ann; properties; limit; lock")
	b.wantRoster("Ann*")
	b.wantView(View{})
	if b.NeedsDowngrade() || b.PropertyMemory() != 0 {
		t.Errorf("%+v remains", b.Snapshot())
	}
}

func TestEveryChangeCanBeUndone(t *testing.T) {
	ann, bob := member(1, 1, "Ann"), member(1, 2, "Bob")
	var s State
	s.Apply(joinWith(ann, Setup{Properties: property.Map{"a": "1"}, Mine: property.Map{"m": "1"}}), func(Change) {})
	before := s.View()
	var changes []Change
	for _, op := range []Op{
		joinWith(bob, Setup{Mine: property.Map{"m": "2"}}),
		set(bob, property.Map{"a": property.Null, "b": "2"}),
		Request{By: ann.Key, Write: &Write{Member: ann.Key, Changes: property.Map{"m": "3"}}},
		Request{By: ann.Key, Lock: new(true)},
		SetRules{Rules: Rules{MaxPeers: 3}},
		leave(ann),
	} {
		s.Apply(op, func(c Change) { changes = append(changes, c) })
	}
	restored := Restore(s.Snapshot())
	view := restored.View()
	for _, c := range slices.Backward(changes) {
		view.Undo(&c)
	}
	if !reflect.DeepEqual(view, before) || restored.PropertyMemory() != s.PropertyMemory() {
		t.Errorf("undone, the view is %+v, want %+v", view, before)
	}
}
