package relay

import (
	"math"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxInFlightBytes bounds what one peer has sent that is not yet in a log.
	maxInFlightBytes = 512 << 10
	// Once the node's pending submissions reach tightPendingBytes, each peer may have
	// one run in flight. At maxPendingBytes, no peer may send.
	tightPendingBytes, maxPendingBytes = 16 << 20, 48 << 20
)

// A bucket is a token bucket that holds one second's worth of a rate. Its value
// is the time at which it will be full again.
type bucket time.Duration

// credit returns how much may be taken without a debt. A rate of zero has no limit.
func (b bucket) credit(now time.Duration, rate int) int {
	if rate == 0 {
		return math.MaxInt
	}
	return int(max(0, now+time.Second-max(time.Duration(b), now)).Seconds() * float64(rate))
}

// take returns the time at which the bucket is out of debt.
func (b *bucket) take(now time.Duration, rate, amount int) time.Duration {
	if rate == 0 {
		return 0
	}
	*b = bucket(max(time.Duration(*b), now) + time.Duration(amount)*time.Second/time.Duration(rate))
	return time.Duration(*b) - time.Second
}

// A throttle is what holds one peer back. The peer's lock guards what is not atomic.
type throttle struct {
	messages, bytes, lists bucket
	lastSeat               bucket // a new seat starts from it, so that rejoining does not reset a channel's rate limit
	pausedUntil            time.Duration
	inFlight               atomic.Int64
	waiting                atomic.Bool // the session has been told to wait
	listed                 bool        // among the hub's throttledPeers
}

// Ready reports whether the session may make its next request or send its next
// reliable run. It is false while a request is running, while the peer is in
// debt to a rate limit, and while too much of what it sent is not yet in a log.
// The session then stops reading, and stops its liveness timers, until [Session.Resume].
func (p *Peer) Ready() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.isReady() {
		return true
	}
	// Look again after raising the flag: a receipt takes no lock unless it sees it.
	p.throttle.waiting.Store(true)
	ready := p.isReady()
	p.throttle.waiting.Store(!ready)
	return ready
}

// isReady also has the next tick wake the peer, if no receipt or answer will.
func (p *Peer) isReady() bool {
	t, h := &p.throttle, p.hub
	inFlight := t.inFlight.Load()
	if len(p.requests) > 0 || inFlight >= maxInFlightBytes {
		return false
	}
	pending := h.memory.Pending.Load()
	if t.pausedUntil <= h.now() && (pending < tightPendingBytes || inFlight == 0 && pending < maxPendingBytes) {
		return true
	}
	if !t.listed {
		t.listed = true
		h.throttled.add(p)
	}
	return false
}

func (p *Peer) wake() {
	p.mu.Lock()
	resume := !p.closed.Load() && p.throttle.waiting.Load() && p.isReady()
	if resume {
		p.throttle.waiting.Store(false)
	}
	p.mu.Unlock()
	if resume {
		defer p.recoverPanic()
		p.session.Resume()
	}
}

// Allowance returns how many messages the next run to a channel may have: at least one.
func (p *Peer) Allowance(id ChannelID) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return max(1, p.credit(p.seat(id), p.hub.now()))
}

func (p *Peer) credit(s *seat, now time.Duration) int {
	credit := p.throttle.messages.credit(now, p.hub.config.Limits.MaxMessageRate)
	if s != nil {
		credit = min(credit, s.messages.credit(now, s.rate))
	}
	return credit
}

func (p *Peer) adoptRate(s *seat, rate int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s.rate, s.messages = rate, max(s.messages, p.throttle.lastSeat)
}

// chargeMessages returns how many of the messages may pass. Reliable ones all
// pass, and any excess pauses the peer afterwards. Excess blasts do not pass.
func (p *Peer) chargeMessages(s *seat, rate, count, size int, blast bool) int {
	t := &p.throttle
	limits := &p.hub.config.Limits
	now := p.hub.now()
	p.mu.Lock()
	defer p.mu.Unlock()
	if s != nil {
		s.rate = rate
	}
	if blast && count > 0 {
		affordable := min(count, p.credit(s, now), t.bytes.credit(now, limits.MaxByteRate)/(size/count+1))
		count, size = affordable, size*affordable/count
	}
	t.pausedUntil = max(t.pausedUntil, t.messages.take(now, limits.MaxMessageRate, count), t.bytes.take(now, limits.MaxByteRate, size))
	if s != nil {
		t.pausedUntil = max(t.pausedUntil, s.messages.take(now, rate, count))
	}
	return count
}

// Charge counts bytes that pass beside the log against the peer's byte rate.
func (p *Peer) Charge(bytes int) { p.chargeMessages(nil, 0, 0, bytes, false) }

// chargeRequest counts a request as a message, so that requests cannot flood either.
func (p *Peer) chargeRequest() { p.chargeMessages(nil, 0, 1, 0, false) }

// chargeRename counts a message in each channel that will hear of it.
func (p *Peer) chargeRename(seats []*seat) {
	for _, s := range seats {
		p.mu.Lock()
		rate := s.rate
		p.mu.Unlock()
		p.chargeMessages(s, rate, 1, 0, false)
	}
}

// throttledPeers wait for time to pass.
type throttledPeers struct {
	mu    sync.Mutex
	peers []*Peer
}

func (t *throttledPeers) add(p *Peer) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.peers = append(t.peers, p)
}

func (t *throttledPeers) wake() {
	t.mu.Lock()
	peers := t.peers
	t.peers = nil
	t.mu.Unlock()
	for _, p := range peers {
		p.mu.Lock()
		p.throttle.listed = false
		p.mu.Unlock()
		p.wake()
	}
}
