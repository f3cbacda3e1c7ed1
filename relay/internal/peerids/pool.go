// Package peerids shares the 16-bit peer ids among the nodes of a cluster.
//
// There are 256 blocks of 256 ids. Each node tells the others which blocks it
// holds. It takes free ones in an order that keeps it out of their way, and
// yields one that it turns out to share. Only when none is free do nodes share
// for good, which is safe: a channel refuses an id that it already has.
package peerids

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
)

const (
	blocks, blockSize = cluster.Shards, 256
	// restTicks keeps a block unused while its former clients may still send
	// datagrams, or be alive beyond a partition.
	restTicks = int(5 * time.Minute / cluster.TickInterval)
	// jitter is how many of the longest-free ids the next one is drawn from.
	jitter = 64
)

// A Pool is one node's supply of ids. It does no I/O and is not safe for concurrent use.
type Pool struct {
	self   cluster.NodeID
	random *rand.Rand
	others map[cluster.NodeID]cluster.ShardSet
	blocks [blocks]block
	free   []uint16 // longest free first
	ticks  int
}

type block struct {
	// A block that is not open stays held until its last id comes back.
	open      bool
	taken     cluster.ShardSet
	sharers   int // other nodes that hold it
	restUntil int
}

func (b *block) held() bool { return b.open || b.taken != cluster.ShardSet{} }

// NewPool returns a pool without ids; [Pool.Balance] gets it some.
func NewPool(self cluster.NodeID, random *rand.Rand) *Pool {
	return &Pool{self: self, random: random, others: map[cluster.NodeID]cluster.ShardSet{}}
}

// Block returns the number of an id's block.
func Block(id uint16) int { return int(id / blockSize) }

// Take returns an id, unless none is free.
func (p *Pool) Take() (uint16, bool) {
	if len(p.free) == 0 {
		return 0, false
	}
	pick := p.random.IntN(min(jitter, len(p.free)))
	id := p.free[pick]
	p.free[pick] = p.free[0]
	p.free = p.free[1:]
	p.blocks[Block(id)].taken.Add(int(id % blockSize))
	return id, true
}

// Adopt counts an id as taken that came from another node. Its block is then held, but not opened.
func (p *Pool) Adopt(id uint16) {
	p.blocks[Block(id)].taken.Add(int(id % blockSize))
	p.free = slices.DeleteFunc(p.free, func(free uint16) bool { return free == id })
}

// Put takes back an id.
func (p *Pool) Put(id uint16) {
	b := &p.blocks[Block(id)]
	b.taken.Remove(int(id % blockSize))
	if b.open {
		p.free = append(p.free, id)
	}
}

// Held returns the blocks that the other nodes must be told of.
func (p *Pool) Held() cluster.ShardSet {
	var held cluster.ShardSet
	for i := range p.blocks {
		if p.blocks[i].held() {
			held.Add(i)
		}
	}
	return held
}

// Holders returns, for each block, the other nodes that hold it.
func (p *Pool) Holders() *[blocks][]cluster.NodeID {
	var holders [blocks][]cluster.NodeID
	for node, held := range p.others {
		for i := range holders {
			if held.Has(i) {
				holders[i] = append(holders[i], node)
			}
		}
	}
	return &holders
}

// Heard notes which blocks another node holds.
func (p *Pool) Heard(node cluster.NodeID, held cluster.ShardSet) {
	before := p.others[node]
	p.others[node] = held
	for i := range p.blocks {
		switch b := &p.blocks[i]; {
		case held.Has(i) && !before.Has(i):
			b.sharers++
		case !held.Has(i) && before.Has(i):
			b.sharers--
			b.restUntil = p.ticks + restTicks
		}
	}
}

// Lost notes that a node is out of reach.
func (p *Pool) Lost(node cluster.NodeID) {
	p.Heard(node, cluster.ShardSet{})
	delete(p.others, node)
}

// Tick lets one [cluster.TickInterval] pass.
func (p *Pool) Tick() { p.ticks++ }

// Short reports whether the pool is about to run out.
func (p *Pool) Short() bool { return len(p.free) < jitter }

// Balance takes and yields blocks so that there are ids to spare, but no hoard.
// The more there are, the later an id is used again.
func (p *Pool) Balance() {
	spare := blockSize * min(max(blocks/4/(1+len(p.others)), 1), 8)
	for i := range p.blocks {
		b := &p.blocks[i]
		isSurplus := len(p.free) > 2*spare+blockSize && b.taken == cluster.ShardSet{}
		if b.open && (isSurplus || b.sharers > 0 && p.isOutranked(i, true) && p.hasUnheldBlock()) {
			p.close(i)
		}
	}
	for len(p.free) < spare {
		best, found := p.bestBlock()
		if !found || !p.Short() && (p.blocks[best].sharers > 0 || p.blocks[best].restUntil > p.ticks) {
			return
		}
		p.open(best)
	}
}

// isOutranked reports whether another node has a better right to a block.
func (p *Pool) isOutranked(number int, amongHolders bool) bool {
	for node, held := range p.others {
		if (held.Has(number) || !amongHolders) && cluster.Affinity(node, number) > cluster.Affinity(p.self, number) {
			return true
		}
	}
	return false
}

func (p *Pool) hasUnheldBlock() bool {
	return slices.ContainsFunc(p.blocks[:], func(b block) bool { return !b.open && b.sharers == 0 && b.restUntil <= p.ticks })
}

// bestBlock prefers the least shared, then the longest rested, and then one
// that no other node would pick at the same moment.
func (p *Pool) bestBlock() (best int, found bool) {
	cost := func(i int) (sharers, rest, contested int) {
		if p.isOutranked(i, false) {
			contested = 1
		}
		return p.blocks[i].sharers, max(0, p.blocks[i].restUntil-p.ticks), contested
	}
	var bestSharers, bestRest, bestContested int
	for i := range p.blocks {
		if p.blocks[i].open {
			continue
		}
		sharers, rest, contested := cost(i)
		order := cmp.Or(sharers-bestSharers, rest-bestRest, contested-bestContested,
			cmp.Compare(cluster.Affinity(p.self, best), cluster.Affinity(p.self, i)))
		if !found || order < 0 {
			best = i
			found = true
			bestSharers = sharers
			bestRest = rest
			bestContested = contested
		}
	}
	return best, found
}

func (p *Pool) open(number int) {
	b := &p.blocks[number]
	b.open = true
	for _, offset := range p.random.Perm(blockSize) {
		// Clients take the highest id for "nobody", and games often take zero so.
		if id := uint16(number*blockSize + offset); id != 0 && id != math.MaxUint16 && !b.taken.Has(offset) {
			p.free = append(p.free, id)
		}
	}
}

func (p *Pool) close(number int) {
	p.blocks[number].open = false
	p.free = slices.DeleteFunc(p.free, func(id uint16) bool { return Block(id) == number })
}
