package telehash

import (
	"container/list"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
)

const (
	maxPendingLines = 4096
	maxClaims       = 256
)

// An openKey is the same for all repeats of an open.
type openKey struct {
	hashname string
	line     line.ID
}

func keyOf(open *line.Open) openKey { return openKey{open.Hashname, open.Line} }

// A table holds a node's lines. Only a proven line is listed under its hashname, so
// a forged or replayed open displaces nobody.
type table struct {
	mu         sync.RWMutex
	byID       map[line.ID]*conn
	byKey      map[openKey]*conn
	byDatagram map[string]*conn // lets a repeated open skip the public-key work
	proven     map[string]*conn
	pending    list.List // oldest first
	// claims are the opens that this node is asking the others about. True means that another node's claim won.
	claims map[openKey]bool
}

func newTable() *table {
	return &table{
		byID: map[line.ID]*conn{}, byKey: map[openKey]*conn{}, byDatagram: map[string]*conn{},
		proven: map[string]*conn{}, claims: map[openKey]bool{},
	}
}

func (t *table) withID(id line.ID) *conn {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.byID[id]
}

func (t *table) openedBy(datagram []byte) *conn {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.byDatagram[string(datagram)]
}

func (t *table) provenWith(hashname string) *conn {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.proven[hashname]
}

func (t *table) wakeProven() {
	t.mu.RLock()
	defer t.mu.RUnlock()
	for _, c := range t.proven {
		signal(c.wake)
	}
}

type claimOutcome int

const (
	claimBegun claimOutcome = iota
	claimRunning
	claimExists
	claimsFull
)

// claim begins to claim an open, or returns the line that it has already.
func (t *table) claim(key openKey) (*conn, claimOutcome) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch _, running := t.claims[key]; {
	case t.byKey[key] != nil:
		return t.byKey[key], claimExists
	case running:
		return nil, claimRunning
	case len(t.claims) >= maxClaims:
		return nil, claimsFull
	}
	t.claims[key] = false
	return nil, claimBegun
}

func (t *table) unclaim(key openKey) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.claims, key)
}

// A lineStatus is a node's answer to a claim. The values cross the
// cluster's links, so they are append-only.
type lineStatus byte

const (
	hasNoLine lineStatus = iota
	hasLine
	hasOlderLine
	hasNewerLine
)

// answerClaim answers a node's claim. Of two that claim at once, the lower id wins.
func (t *table) answerClaim(key openKey, at int64, claimant, self cluster.NodeID) lineStatus {
	t.mu.Lock()
	defer t.mu.Unlock()
	yielded, claiming := t.claims[key]
	if t.byKey[key] != nil || claiming && !yielded && self < claimant {
		return hasLine
	}
	if claiming && claimant < self {
		t.claims[key] = true
	}
	switch other := t.proven[key.hashname]; {
	case other == nil:
		return hasNoLine
	case other.open.At > at:
		return hasNewerLine
	}
	return hasOlderLine
}

// addPending adds a line unless its claim has yielded. In a full table it takes the oldest one's place.
func (t *table) addPending(c *conn) (added bool, evicted *conn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	key := keyOf(c.open)
	if t.claims[key] || t.byKey[key] != nil {
		return false, nil
	}
	if t.pending.Len() >= maxPendingLines {
		evicted = t.pending.Front().Value.(*conn)
		t.removeLocked(evicted)
	}
	t.byID[c.offer.Line] = c
	t.byKey[key] = c
	t.byDatagram[string(c.origin.datagram)] = c
	c.pending = t.pending.PushBack(c)
	return true, evicted
}

func (t *table) expirePending(createdBefore time.Time) (expired []*conn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.pending.Len() > 0 {
		c := t.pending.Front().Value.(*conn)
		if !c.createdAt.Before(createdBefore) {
			break
		}
		t.removeLocked(c)
		expired = append(expired, c)
	}
	return expired
}

// prove makes a pending line the current one for its hashname, and returns the
// previous one. It fails if the line has expired or a newer one is proven.
func (t *table) prove(c *conn) (previous *conn, ok bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	previous = t.proven[c.open.Hashname]
	if c.pending == nil || previous != nil && previous.open.At > c.open.At {
		t.removeLocked(c)
		return nil, false
	}
	t.pending.Remove(c.pending)
	c.pending, t.proven[c.open.Hashname] = nil, c
	return previous, true
}

func (t *table) remove(c *conn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.removeLocked(c)
}

func (t *table) removeLocked(c *conn) {
	if t.byID[c.offer.Line] != c {
		return
	}
	delete(t.byID, c.offer.Line)
	delete(t.byKey, keyOf(c.open))
	delete(t.byDatagram, string(c.origin.datagram))
	if t.proven[c.open.Hashname] == c {
		delete(t.proven, c.open.Hashname)
	}
	if c.pending != nil {
		t.pending.Remove(c.pending)
		c.pending = nil
	}
}
