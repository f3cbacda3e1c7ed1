package telehash

import (
	"hash/maphash"
	"net/netip"
	"time"

	"golang.org/x/time/rate"
)

const (
	opensPerSource, openBurstPerSource = 20, 100
	opensPerNode, openBurstPerNode     = 200, 400
	// Sources share a fixed number of buckets, as forged ones cost nothing to make up.
	sourceBuckets = 4096

	answerEvery = 500 * time.Millisecond
)

// An openLimiter meters the opens that need public-key arithmetic.
type openLimiter struct {
	seed    maphash.Seed
	node    *rate.Limiter
	sources [sourceBuckets]*rate.Limiter
}

func newOpenLimiter() *openLimiter {
	l := &openLimiter{seed: maphash.MakeSeed(), node: rate.NewLimiter(opensPerNode, openBurstPerNode)}
	for i := range l.sources {
		l.sources[i] = rate.NewLimiter(opensPerSource, openBurstPerSource)
	}
	return l
}

func (l *openLimiter) allow(source netip.Addr, now time.Time) bool {
	source = source.Unmap()
	if source.Is6() {
		source = netip.PrefixFrom(source, 64).Masked().Addr() // one host has all of these
	}
	bucket := maphash.Comparable(l.seed, source.As16()) % sourceBuckets
	return l.sources[bucket].AllowN(now, 1) && l.node.AllowN(now, 1)
}

// An answerBudget says which copies of one open get an answer. An open's source
// may be forged, so that address never gets more bytes than it has sent: a
// client whose open is the shorter one is answered when it repeats it.
type answerBudget struct {
	source     netip.AddrPort
	credit     int
	answeredAt time.Time
}

func (b *answerBudget) allow(source netip.AddrPort, openBytes, answerBytes int, now time.Time) bool {
	if source != b.source {
		b.source, b.credit = source, 0
	}
	b.credit = min(b.credit+openBytes, answerBytes)
	if b.credit < answerBytes || now.Sub(b.answeredAt) < answerEvery {
		return false
	}
	b.credit, b.answeredAt = 0, now
	return true
}
