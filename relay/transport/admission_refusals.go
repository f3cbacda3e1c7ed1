package transport

import (
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	// refusalTimeout is how long a refused client has to make its request and read the reason.
	refusalTimeout = 3 * time.Second
	// MaxRefusals is how many refused connections a server keeps open at one time.
	MaxRefusals = 256
)

// A refusalQueue bounds the refused connections that are still open. A new one
// always gets in, because it may be a health check. The zero value is empty.
type refusalQueue struct {
	mu      sync.Mutex
	entries []refusalEntry // oldest first
	perIP   map[netip.Addr]int
}

type refusalEntry struct {
	conn     *pendingConn
	limitKey netip.Addr
}

// add returns a connection that the caller must close to keep the bound, or nil.
// That is the oldest one of the address that has the most, so one address cannot push out the others.
func (q *refusalQueue) add(p *pendingConn, ip netip.Addr) (displaced *pendingConn) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.entries) == MaxRefusals {
		oldest, most := 0, 0
		for i, e := range q.entries {
			if count := q.perIP[e.limitKey]; count > most {
				oldest, most = i, count
			}
		}
		displaced = q.entries[oldest].conn
		q.removeAt(oldest)
	}
	if q.perIP == nil {
		q.perIP = map[netip.Addr]int{}
	}
	key := limitKey(ip)
	q.entries = append(q.entries, refusalEntry{p, key})
	q.perIP[key]++
	return displaced
}

func (q *refusalQueue) remove(p *pendingConn) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if i := slices.IndexFunc(q.entries, func(e refusalEntry) bool { return e.conn == p }); i >= 0 {
		q.removeAt(i)
	}
}

func (q *refusalQueue) removeAt(i int) {
	key := q.entries[i].limitKey
	q.entries = slices.Delete(q.entries, i, i+1)
	q.perIP[key]--
	if q.perIP[key] == 0 {
		delete(q.perIP, key)
	}
}

func (q *refusalQueue) closeAll() {
	q.mu.Lock()
	entries := slices.Clone(q.entries)
	q.mu.Unlock()
	for _, e := range entries {
		e.conn.close()
	}
}
