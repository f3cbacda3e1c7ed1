package line

import (
	"encoding/binary"
	"hash/maphash"
	"slices"
)

const (
	// rememberedPackets is how many of a line's latest packets are recognised if repeated.
	rememberedPackets = 1024
	// maxOvertaken is how far an IV may be behind the highest. Every packet that recent is remembered.
	maxOvertaken = rememberedPackets / 2
	// maxLost is the largest jump in IVs that is still treated as a counter.
	maxLost = 1 << 15
)

// A History recognises the line packets that have arrived before. It is not safe for concurrent use.
//
// Telehash numbers no packets, so it remembers the latest. But the reference
// switch counts its IVs in cipher set 1a, so older repeats can be recognised too.
type History struct {
	set    Set
	seed   maphash.Seed
	latest []uint64 // a ring, once it is full
	oldest int

	// The IVs have counted through the span that ends at highest. With a switch
	// that chooses them otherwise, the span stays too small to be met by chance.
	highest, span uint32
}

// NewHistory returns the history of a new line.
func NewHistory(set Set) *History { return &History{set: set, seed: maphash.MakeSeed()} }

// Admit records a datagram that [Cipher.Unseal] has accepted, and reports whether it is new.
func (h *History) Admit(datagram []byte) bool {
	digest := maphash.Bytes(h.seed, datagram)
	if slices.Contains(h.latest, digest) {
		return false
	}
	if h.set == Set1a && !h.count(binary.LittleEndian.Uint32(datagram[prefixBytes+mac1aBytes:])) {
		return false
	}
	if len(h.latest) < rememberedPackets {
		h.latest = append(h.latest, digest)
	} else {
		h.latest[h.oldest], h.oldest = digest, (h.oldest+1)%rememberedPackets
	}
	return true
}

// count reports false for an IV that the count has left far behind.
func (h *History) count(iv uint32) bool {
	if h.span == 0 {
		h.highest, h.span = iv, maxLost // the first to arrive need not be the first that was sent
	}
	if ahead := iv - h.highest; ahead <= maxLost {
		h.highest, h.span = iv, min(h.span+ahead, 1<<31)
		return true
	}
	behind := h.highest - iv
	return behind < maxOvertaken || behind > h.span
}
