package sockety

import (
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// ticksPerTimeout is how finely a request's age is measured.
const ticksPerTimeout = 8

// A request is a peer message that has yet to be answered.
type request struct {
	// ref has the id that the message's sender gave it.
	ref     messageRef
	channel relay.ChannelID
	// other is the member at the request's other end.
	other *channel.Member
	// transferring, if set, keeps the request from ageing while it is true.
	transferring func() bool
	ticks        int
}

// A requestTable holds requests until they are answered or expire. It is safe for concurrent use, and calls expired under no lock.
type requestTable struct {
	timeout time.Duration
	expired func(*request)

	mu    sync.Mutex
	byID  map[packet.ID]*request
	timer *time.Timer // nil unless a tick is due
}

// add reports whether the id was free.
func (p *requestTable) add(id packet.ID, r *request) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.byID[id] != nil {
		return false
	}
	if p.byID == nil {
		p.byID = map[packet.ID]*request{}
	}
	p.byID[id] = r
	if p.timer == nil {
		p.timer = time.AfterFunc(p.timeout/ticksPerTimeout, p.tick)
	}
	return true
}

func (p *requestTable) len() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.byID)
}

func (p *requestTable) get(id packet.ID) *request {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.byID[id]
}

// remove reports whether the request was still there, and so is the caller's to answer.
func (p *requestTable) remove(id packet.ID, r *request) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if r == nil || p.byID[id] != r {
		return false
	}
	delete(p.byID, id)
	return true
}

func (p *requestTable) removeAll(matches func(*request) bool) (removed []*request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for id, r := range p.byID {
		if matches(r) {
			removed = append(removed, r)
			delete(p.byID, id)
		}
	}
	return removed
}

func (p *requestTable) clear() { p.removeAll(func(*request) bool { return true }) }

func (p *requestTable) tick() {
	for _, r := range p.removeAll((*request).age) {
		p.expired(r)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.byID) == 0 {
		p.byID, p.timer = nil, nil
	} else {
		p.timer.Reset(p.timeout / ticksPerTimeout)
	}
}

func (r *request) age() (expired bool) {
	if r.transferring == nil || !r.transferring() {
		r.ticks++
	}
	return r.ticks > ticksPerTimeout
}
