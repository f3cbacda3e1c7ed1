package relay

import (
	"math"
	"sync"
)

// channelIDs are handed out in rotation, so that an id is reused as late as possible.
type channelIDs struct {
	mu    sync.Mutex
	taken [(math.MaxUint16 + 1) / 64]uint64
	count int
	last  ChannelID
}

// maxChannelID leaves out the highest id, which clients take for "none".
const maxChannelID = math.MaxUint16 - 1

// take returns zero if all ids are in use.
func (c *channelIDs) take() ChannelID {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.count == maxChannelID {
		return 0
	}
	for {
		c.last = c.last%maxChannelID + 1
		if word, bit := &c.taken[c.last/64], uint64(1)<<(c.last%64); *word&bit == 0 {
			*word |= bit
			c.count++
			return c.last
		}
	}
}

func (c *channelIDs) inUse() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.count
}

func (c *channelIDs) put(id ChannelID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.taken[id/64] &^= 1 << (id % 64)
	c.count--
}
