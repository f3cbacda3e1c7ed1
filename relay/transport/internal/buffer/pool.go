// Package buffer holds a connection's waiting input and output in pooled memory,
// and counts the total. An empty buffer holds no memory.
package buffer

import (
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	smallestBits, largestBits = 9, 17
	smallest, largest         = 1 << smallestBits, 1 << largestBits
)

// A chunk is one piece of memory, and a link of a [Queue].
type chunk struct {
	data   []byte
	next   *chunk
	shared bool
}

// A Pool recycles memory and counts how much is in use. It is safe for concurrent use.
type Pool struct {
	budget int64
	used   atomic.Int64
	over   chan struct{}

	sizes [largestBits - smallestBits + 1]sync.Pool
	links sync.Pool // chunks with no memory of their own

	mu      sync.Mutex
	sharers map[span]int
}

// A span identifies shared bytes, so that they count once however many queues have them.
type span struct {
	start *byte
	size  int
}

// NewPool returns a pool that signals on [Pool.Over] when it exceeds budget. Zero is no budget.
func NewPool(budget int) *Pool {
	return &Pool{budget: int64(budget), over: make(chan struct{}, 1), sharers: map[span]int{}}
}

// Used returns how many bytes are in use.
func (p *Pool) Used() int { return int(p.used.Load()) }

// Over yields a value after use has grown past the budget.
func (p *Pool) Over() <-chan struct{} { return p.over }

// Charge counts memory that is held elsewhere, or stops counting it if bytes is negative.
func (p *Pool) Charge(bytes int) {
	if used := p.used.Add(int64(bytes)); bytes > 0 && p.budget > 0 && used > p.budget {
		select {
		case p.over <- struct{}{}:
		default:
		}
	}
}

func classOf(size int) int { return bits.Len(uint(max(size, smallest)-1)) - smallestBits }

// get returns an empty chunk with a capacity of at least size bytes.
func (p *Pool) get(size int) *chunk {
	var c *chunk
	if size <= largest {
		class := classOf(size)
		c, _ = p.sizes[class].Get().(*chunk)
		size = smallest << class
	}
	if c == nil {
		c = &chunk{data: make([]byte, 0, size)}
	}
	p.Charge(size)
	return c
}

// link returns a chunk that refers to data, which is not empty.
func (p *Pool) link(data []byte) *chunk {
	c, _ := p.links.Get().(*chunk)
	if c == nil {
		c = &chunk{shared: true}
	}
	c.data = slices.Clip(data)
	p.mu.Lock()
	defer p.mu.Unlock()
	key := span{&data[0], len(data)}
	p.sharers[key]++
	if p.sharers[key] == 1 {
		p.Charge(len(data))
	}
	return c
}

// put recycles a chunk that nothing refers to any more.
func (p *Pool) put(c *chunk) {
	p.forget(c)
	c.next = nil
	switch {
	case c.shared:
		c.data = nil
		p.links.Put(c)
	case cap(c.data) <= largest:
		c.data = c.data[:0]
		p.sizes[classOf(cap(c.data))].Put(c)
	}
}

// forget stops counting a chunk, and leaves it to the garbage collector.
func (p *Pool) forget(c *chunk) (freed int) {
	if c.shared && p.stillShared(span{&c.data[0], len(c.data)}) {
		return 0
	}
	p.Charge(-cap(c.data))
	return cap(c.data)
}

func (p *Pool) stillShared(key span) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sharers[key]--
	if p.sharers[key] > 0 {
		return true
	}
	delete(p.sharers, key)
	return false
}
