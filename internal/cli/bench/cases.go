package bench

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
)

const bobbin, nats = "bobbin", "nats"

// The names of the cases. The first three also run on three nodes.
const (
	matchRooms = "match"
	bigRoom    = "big-room"
	flood      = "flood"

	memory          = "memory"
	blasts          = "match-blasts"
	webSocket       = "match-websocket"
	moreChannels    = "match-10x-channels"
	moreConnections = "match-10x-connections"
	largerRooms     = "match-10x-room-size"
	besideCrowd     = "match-beside-crowd"
	pairs           = "pairs"

	fewRooms        = "match-5-rooms"
	resumable       = "match-resumable"
	gathered        = "match-gathered"
	secureWebSocket = "match-wss"
	webSocketMemory = "memory-websocket"
	secureMemory    = "memory-wss"
)

// isMemoryCase reports whether a case is there for its memory per connection, and not for its CPU.
func isMemoryCase(name string) bool { return strings.HasPrefix(name, memory) }

func onThreeNodes(name string) string { return name + "-3-nodes" }
func onSixNodes(name string) string   { return name + "-6-nodes" }
func onOneCore(name string) string    { return name + "-1-core" }

// A benchCase is one workload on one kind of server.
type benchCase struct {
	name, server string
	nodes        int
	workload     load.Workload

	blasts, webSocket, tls bool
	// resumable players run the Go client. With gathers, they move to their room's node before the warm-up.
	resumable, gathers bool
	// crowd, if not zero, is the size of a room that fills and closes while the workload is measured.
	crowd int
	// cores, if not zero, is the server's GOMAXPROCS.
	cores int
}

func (c benchCase) wrapper() []string {
	if c.cores == 0 {
		return nil
	}
	return []string{"env", "GOMAXPROCS=" + strconv.Itoa(c.cores)}
}

func matchWorkload() load.Workload { return load.Workload{Rooms: 25, Members: 8, Senders: 8, Rate: 30} }
func floodWorkload() load.Workload { return load.Workload{Rooms: 4, Members: 16, Senders: 1} }

func allCases() (cases []benchCase) {
	onBoth := func(name string, nodes int, w load.Workload) {
		for _, server := range []string{bobbin, nats} {
			cases = append(cases, benchCase{name: name, server: server, nodes: nodes, workload: w})
		}
	}
	match, big := matchWorkload(), load.Workload{Rooms: 1, Members: 200, Senders: 200, Rate: 10}
	onBoth(matchRooms, 1, match)
	onBoth(bigRoom, 1, big)
	onBoth(flood, 1, floodWorkload())
	onBoth(onThreeNodes(matchRooms), 3, match)
	onBoth(onThreeNodes(bigRoom), 3, big)
	onBoth(onThreeNodes(flood), 3, floodWorkload())
	crowd := load.Workload{Rooms: 1000, Members: 8, Senders: 8, Rate: 0.5}
	onBoth(memory, 1, crowd)

	// With one recipient a message, the server has more work than the generator.
	floodedPairs := load.Workload{Rooms: 32, Members: 2, Senders: 1}
	few := match
	few.Rooms = 5
	withChannels := match
	withChannels.IdleChannels = 9 * match.Rooms
	for _, c := range []benchCase{
		{name: blasts, workload: match, blasts: true},
		{name: webSocket, workload: match, webSocket: true},
		{name: secureWebSocket, workload: match, webSocket: true, tls: true},
		{name: secureWebSocket, server: nats, workload: match, webSocket: true, tls: true},
		{name: webSocketMemory, workload: crowd, webSocket: true},
		{name: secureMemory, workload: crowd, webSocket: true, tls: true},
		{name: onSixNodes(matchRooms), nodes: 6, workload: match},
		{name: fewRooms, workload: few},
		{name: onThreeNodes(fewRooms), nodes: 3, workload: few},
		{name: resumable, workload: match, resumable: true},
		{name: onThreeNodes(gathered), nodes: 3, workload: match, resumable: true, gathers: true},
		{name: onSixNodes(gathered), nodes: 6, workload: match, resumable: true, gathers: true},
		{name: moreChannels, workload: withChannels},
		{name: moreConnections, workload: sameLoad(match, 10*match.Rooms, match.Members)},
		{name: largerRooms, workload: sameLoad(match, match.Rooms, 10*match.Members)},
		{name: besideCrowd, workload: match, crowd: 5000},
		{name: onOneCore(flood), workload: floodWorkload(), cores: 1},
		{name: pairs, workload: floodedPairs},
		{name: onOneCore(pairs), workload: floodedPairs, cores: 1},
	} {
		c.server = cmp.Or(c.server, bobbin)
		c.nodes = cmp.Or(c.nodes, 1)
		cases = append(cases, c)
	}
	return cases
}

// sameLoad returns other rooms, whose members all send, with as many deliveries a second as w has.
func sameLoad(w load.Workload, rooms, members int) load.Workload {
	other := load.Workload{Rooms: rooms, Members: members, Senders: members, Rate: 1}
	other.Rate = w.Offered() / other.Offered()
	return other
}
