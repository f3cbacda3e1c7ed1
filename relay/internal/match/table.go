// Package match places the players of quick matches in channels.
//
// The node that owns a pool's name keeps the pool in a [Table]. That is soft
// state: the channels' owners report to it, and report again whenever it may
// have lost anything. A wrong placement does no harm, because the channel's own
// log refuses the join, and the player asks again.
//
// Nothing here does I/O, reads a clock or takes a lock.
package match

import (
	"math/rand/v2"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

const (
	// ReportTicks is how often an owner repeats its reports. A channel that misses two in a row is forgotten.
	ReportTicks  = int64(30 * time.Second / cluster.TickInterval)
	channelTicks = 2*ReportTicks + ReportTicks/2
	// A place is reserved for reservedTicks. Once its player has arrived, it is remembered
	// for arrivedTicks or until the player leaves, in case the client resumes and asks again.
	reservedTicks = int64(5 * time.Second / cluster.TickInterval)
	arrivedTicks  = int64(40 * time.Second / cluster.TickInterval)
	sweepTicks    = int64(time.Second / cluster.TickInterval)
)

// A Player is one connection of a session.
type Player struct {
	_          struct{} `cbor:",toarray"`
	Identity   channel.PeerKey
	Generation uint64
}

// A Report is a channel as its owner has it.
type Report struct {
	_          struct{} `cbor:",toarray"`
	Pool, Name string
	// Peers is zero if the channel has ended.
	Peers, MaxPeers int
	Locked          bool
	// Arrived has the member that has just joined, or else those that may not know that they have.
	Arrived []Player
	// Departed has the members that have just left.
	Departed []channel.PeerKey
}

// A Request asks for a place.
type Request struct {
	_ struct{} `cbor:",toarray"`
	// Number is the asking node's own. A request that is repeated gets the same place.
	Number uint64
	// Pool is the folded name, and Spelling the one that new channels get.
	Pool, Spelling string
	Player         Player
	// MaxPeers is the limit that a new channel would have.
	MaxPeers int
	// Avoid names channels that this player cannot enter. Refused names one that has just turned out to take nobody.
	Avoid   []string
	Refused string
	// MayRepeat says that the player has just resumed, and may have a seat that it has not heard of.
	MayRepeat bool
}

// An Offer answers a [Request].
type Offer struct {
	_      struct{} `cbor:",toarray"`
	Number uint64
	Name   string
	// Exists is false if the player may be the one who creates the channel.
	Exists bool
}

// A Table holds pools. Its size is bounded by the cluster's channels and players.
type Table struct {
	random    *rand.Rand
	pools     map[string]*pool
	ticks     int64
	lastOrder uint64
}

// NewTable returns an empty table that draws the codes of new channels from random.
func NewTable(random *rand.Rand) *Table { return &Table{random: random, pools: map[string]*pool{}} }

func (t *Table) pool(key string) *pool {
	p := t.pools[key]
	if p == nil {
		p = &pool{channels: map[string]*entry{}, places: map[channel.PeerKey]*place{}}
		t.pools[key] = p
	}
	return p
}

func (t *Table) entry(p *pool, name string) *entry {
	e := p.channels[name]
	if e == nil {
		t.lastOrder++
		e = &entry{name: name, order: t.lastOrder, index: -1}
		p.channels[name] = e
	}
	return e
}

// Update takes in a report from a channel's owner.
func (t *Table) Update(owner cluster.NodeID, r Report) {
	p := t.pool(r.Pool)
	e := t.entry(p, r.Name)
	e.owner, e.expires = owner, t.ticks+channelTicks
	e.peers, e.maxPeers = r.Peers, r.MaxPeers
	e.closed = r.Locked || r.Peers == 0
	for _, player := range r.Arrived {
		// A player that has asked again since is on its way to the other place.
		if last := p.places[player.Identity]; last == nil || last.arrived || last.channel == e {
			p.assign(&place{player: player, channel: e, arrived: true, expires: t.ticks + arrivedTicks})
		}
	}
	p.refresh(e)
	for _, identity := range r.Departed {
		if last := p.places[identity]; last != nil && last.arrived && last.channel == e {
			p.release(identity)
		}
	}
}

// HasPlaceFor reports whether the request is known to be a repeat, so that Place gives it the same place.
func (t *Table) HasPlaceFor(r *Request) bool {
	p := t.pools[r.Pool]
	return p != nil && p.places[r.Player.Identity] != nil && p.places[r.Player.Identity].answers(r)
}

// Place reserves a place in the fullest channel that has one, or in a new one.
func (t *Table) Place(r Request) Offer {
	p := t.pool(r.Pool)
	last := p.places[r.Player.Identity]
	if last != nil && last.answers(&r) {
		return last.channel.offer(r.Number)
	}
	p.release(r.Player.Identity)
	if refused := p.channels[r.Refused]; refused != nil {
		refused.closed = true
		p.refresh(refused)
	}
	e := p.fullest(r.Avoid)
	if e == nil {
		e = t.entry(p, r.Spelling+"-"+channel.Code(t.random.Uint64()))
		e.maxPeers = r.MaxPeers
	}
	p.assign(&place{player: r.Player, number: r.Number, channel: e, expires: t.ticks + reservedTicks})
	return e.offer(r.Number)
}

// Cancel frees the place of a player who is not coming.
func (t *Table) Cancel(r Request) {
	if p := t.pools[r.Pool]; p != nil {
		if last := p.places[r.Player.Identity]; last != nil && !last.arrived && last.player == r.Player {
			p.release(r.Player.Identity)
		}
	}
}

// ForgetOwner closes the channels of a node that is out of reach, until their next owner reports them.
func (t *Table) ForgetOwner(node cluster.NodeID) {
	for _, p := range t.pools {
		p.closeWhere(func(e *entry) bool { return e.owner == node })
	}
}

// ForgetPools drops the pools that another node keeps now.
func (t *Table) ForgetPools(moved func(pool string) bool) {
	for key := range t.pools {
		if moved(key) {
			delete(t.pools, key)
		}
	}
}

// Tick lets one [cluster.TickInterval] pass.
func (t *Table) Tick() {
	t.ticks++
	if t.ticks%sweepTicks != 0 {
		return
	}
	for key, p := range t.pools {
		for identity, place := range p.places {
			if place.expires <= t.ticks {
				p.release(identity)
			}
		}
		if t.ticks%ReportTicks == 0 {
			p.closeWhere(func(e *entry) bool { return e.owner != 0 && e.expires <= t.ticks })
		}
		if len(p.channels) == 0 {
			delete(t.pools, key)
		}
	}
}
