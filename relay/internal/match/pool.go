package match

import (
	"cmp"
	"container/heap"
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// An entry is a channel that is open, or that a place refers to.
type entry struct {
	name            string
	owner           cluster.NodeID // zero until the channel is reported
	peers, maxPeers int
	closed          bool
	expires         int64

	reserved, places int
	order            uint64
	index            int // in the pool's heap, or -1
}

func (e *entry) load() int { return e.peers + e.reserved }

func (e *entry) isOpen() bool {
	return !e.closed && e.load() > 0 && (e.maxPeers == 0 || e.load() < e.maxPeers)
}

func (e *entry) offer(number uint64) Offer {
	return Offer{Number: number, Name: e.name, Exists: e.owner != 0}
}

// A place is where a player was sent last.
type place struct {
	player  Player
	number  uint64
	channel *entry
	arrived bool
	expires int64
}

// answers reports whether a request is a repeat: by the same connection, or by
// a resumed one that has not been told of the channel that it is in.
func (p *place) answers(r *Request) bool {
	if p.player == r.Player {
		return !p.arrived && p.number == r.Number
	}
	name := p.channel.name
	return r.Player.Generation > p.player.Generation && name != r.Refused && !slices.Contains(r.Avoid, name)
}

type pool struct {
	channels map[string]*entry
	open     byLoad
	places   map[channel.PeerKey]*place
}

func (p *pool) assign(next *place) {
	e := next.channel
	e.places++ // first, so that releasing an earlier place there does not drop the entry
	if !next.arrived {
		e.reserved++
	}
	p.release(next.player.Identity)
	p.places[next.player.Identity] = next
	p.refresh(e)
}

func (p *pool) release(identity channel.PeerKey) {
	last := p.places[identity]
	if last == nil {
		return
	}
	delete(p.places, identity)
	last.channel.places--
	if !last.arrived {
		last.channel.reserved--
	}
	p.refresh(last.channel)
}

func (p *pool) closeWhere(isStale func(*entry) bool) {
	for _, e := range p.channels {
		if isStale(e) {
			e.closed = true
			p.refresh(e)
		}
	}
}

// refresh follows any change of an entry.
func (p *pool) refresh(e *entry) {
	switch open := e.isOpen(); {
	case open && e.index < 0:
		heap.Push(&p.open, e)
	case open:
		heap.Fix(&p.open, e.index)
	case e.index >= 0:
		heap.Remove(&p.open, e.index)
	}
	if e.index < 0 && e.places == 0 {
		delete(p.channels, e.name)
	}
}

func (p *pool) fullest(avoid []string) *entry {
	var avoided []*entry
	for len(p.open) > 0 && slices.Contains(avoid, p.open[0].name) {
		avoided = append(avoided, heap.Pop(&p.open).(*entry))
	}
	var best *entry
	if len(p.open) > 0 {
		best = p.open[0]
	}
	for _, e := range avoided {
		heap.Push(&p.open, e)
	}
	return best
}

// byLoad is a heap with the fullest channel first, and among equals the one that has waited longest.
type byLoad []*entry

func (h byLoad) Len() int { return len(h) }

func (h byLoad) Less(i, j int) bool {
	return cmp.Or(h[j].load()-h[i].load(), cmp.Compare(h[i].order, h[j].order)) < 0
}

func (h byLoad) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *byLoad) Push(value any) {
	e := value.(*entry)
	e.index = len(*h)
	*h = append(*h, e)
}

func (h *byLoad) Pop() any {
	last := len(*h) - 1
	e := (*h)[last]
	e.index = -1
	*h = slices.Delete(*h, last, last+1)
	return e
}
