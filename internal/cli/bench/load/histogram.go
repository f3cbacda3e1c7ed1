package load

import (
	"math"
	"math/bits"
	"time"
)

// precisionBits makes a bucket at most 1/64 of its values wide.
const precisionBits = 6

// A Histogram counts delays.
type Histogram struct {
	buckets [64 << precisionBits]int64
	count   int64
}

func (h *Histogram) add(delay time.Duration) {
	value := uint64(max(delay, 0))
	shift := max(bits.Len64(value)-precisionBits-1, 0)
	h.buckets[shift<<precisionBits+int(value>>shift)]++
	h.count++
}

// Count returns how many delays there are.
func (h *Histogram) Count() int64 { return h.count }

// Quantile returns the upper end of the bucket that has the q-th quantile, or zero if there is none.
func (h *Histogram) Quantile(q float64) time.Duration {
	rank := int64(math.Ceil(q * float64(h.count)))
	for i, count := range h.buckets {
		rank -= count
		if rank <= 0 && count > 0 {
			shift := max(i>>precisionBits-1, 0)
			return time.Duration((i-shift<<precisionBits+1)<<shift - 1)
		}
	}
	return 0
}
