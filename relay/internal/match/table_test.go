package match

import (
	"math/rand/v2"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/channel"
)

func newTable() *Table { return NewTable(rand.New(rand.NewPCG(1, 2))) }

func player(n int) Player { return Player{Identity: channel.PeerKey(n), Generation: 1} }

func request(n int) Request {
	return Request{Number: uint64(n), Pool: "duel", Spelling: "Duel", Player: player(n), MaxPeers: 4}
}

func report(name string, peers int, arrived ...Player) Report {
	return Report{Pool: "duel", Name: name, Peers: peers, MaxPeers: 4, Arrived: arrived}
}

func wantOffer(t *testing.T, table *Table, r Request, name string) {
	t.Helper()
	if got := table.Place(r); got.Name != name || !got.Exists {
		t.Fatalf("player %d is offered %+v, want %s", r.Player.Identity, got, name)
	}
}

func TestSimultaneousPlayersFillChannels(t *testing.T) {
	table := newTable()
	sizes := map[string]int{}
	for n := 1; n <= 2000; n++ {
		offer := table.Place(request(n))
		if repeated := table.Place(request(n)); repeated != offer {
			t.Fatalf("a repeated request gets %+v after %+v", repeated, offer)
		}
		sizes[offer.Name]++
		if n%3 == 0 { // some arrive while others are still being placed
			table.Update(1, Report{Pool: "duel", Name: offer.Name, Peers: table.pools["duel"].channels[offer.Name].peers + 1, MaxPeers: 4, Arrived: []Player{player(n)}})
		}
	}
	for name, size := range sizes {
		if size != 4 || name[:5] != "Duel-" || !channel.EndsInCode(channel.Fold(name)) {
			t.Errorf("%s has %d players", name, size)
		}
	}
}

func TestTheFullestOpenChannelComesFirst(t *testing.T) {
	table := newTable()
	table.Update(1, report("one", 1))
	table.Update(1, report("full", 4))
	table.Update(2, report("three", 3))
	table.Update(1, report("two", 2))
	table.Update(1, Report{Pool: "duel", Name: "locked", Peers: 3, Locked: true})

	avoiding := request(1)
	avoiding.Avoid = []string{"three"}
	wantOffer(t, table, avoiding, "two")
	table.Cancel(avoiding)
	wantOffer(t, table, request(2), "three")
	wantOffer(t, table, request(3), "two")

	refused := request(3)
	refused.Number, refused.Refused = 99, "two"
	wantOffer(t, table, refused, "one")
	table.ForgetOwner(1)
	if offer := table.Place(request(4)); offer.Exists {
		t.Errorf("%s is offered after its owner was lost", offer.Name)
	}
}

func TestAResumedPlayerIsSentWhereItIsAlready(t *testing.T) {
	table := newTable()
	table.Update(1, report("open", 1))
	table.Update(1, report("mine", 4, player(1)))
	resumed := request(1)
	resumed.Player.Generation++
	wantOffer(t, table, resumed, "mine")
	resumed.Avoid = []string{"mine"} // it knows of that channel, and wants a second
	wantOffer(t, table, resumed, "open")
}

func TestAllIsForgottenInTime(t *testing.T) {
	table := newTable()
	table.Update(1, report("three", 3, player(9)))
	wantOffer(t, table, request(1), "three")
	table.Place(request(2))
	for range reservedTicks + sweepTicks {
		table.Tick()
	}
	wantOffer(t, table, request(3), "three")
	for range channelTicks + ReportTicks {
		table.Tick()
	}
	if len(table.pools) > 0 {
		t.Errorf("a pool remains: %+v", table.pools["duel"])
	}
}

func TestAPlayerThatHasLeftIsForgottenAtOnce(t *testing.T) {
	table := newTable()
	departure := func(name string, peers, n int) Report {
		r := report(name, peers)
		r.Departed = []channel.PeerKey{player(n).Identity}
		return r
	}
	table.Update(1, report("alone", 1, player(1)))
	table.Update(1, departure("alone", 0, 1))
	for range sweepTicks {
		table.Tick()
	}
	if len(table.pools) > 0 {
		t.Errorf("a pool remains: %+v", table.pools["duel"])
	}

	table.Update(1, report("old", 2, player(2)))
	table.Update(2, report("new", 4, player(2)))
	table.Update(1, departure("old", 1, 2)) // another owner's report may come late
	resumed := request(2)
	resumed.Player.Generation++
	wantOffer(t, table, resumed, "new")
}
