package relay

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
)

// A Peer is one client, as the hub keeps it. It is safe for concurrent use.
//
// Its requests run one at a time, and each gets exactly one answer, in the
// order asked: the event that its method names, or [Refused].
type Peer struct {
	hub      *Hub
	session  Session
	protocol channel.Protocol
	addr     netip.AddrPort

	key    atomic.Uint64 // zero until connected
	closed atomic.Bool   // set under mu
	broken atomic.Bool   // the session has panicked
	// interrupted says that the peer is about to be closed, and is told nothing more.
	interrupted atomic.Bool
	hearsAway   atomic.Bool
	hearsState  atomic.Bool
	gathers     atomic.Bool

	resumable atomic.Pointer[resumableState] // nil for a plain peer; set under mu
	origin    atomic.Uint32                  // the node where a resumed session began

	// The registry's lock guards changes to these.
	nextWithID atomic.Pointer[Peer]
	idFromPool bool // the peer did not bring its id along

	mu             sync.Mutex
	since          time.Time
	name           NameRequest
	permit         *permit
	requests       []*request // the first is running
	seats          []*seat
	throttle       throttle
	connectRefused bool // a refused connect is in the ledger already
	announced      bool // the observer has heard of the peer
	closeFinished  bool
	afterClose     []func()
}

// PeerInfo describes a peer.
type PeerInfo struct {
	// Key is the peer's [Peer.Identity]. It and ID are zero until the peer has connected.
	Key      channel.PeerKey
	ID       uint16
	Name     string
	Protocol channel.Protocol
	Addr     netip.AddrPort
	Since    time.Time
	// Resumable says that the peer's session outlives its connection.
	Resumable bool
	// Holder is what the peer's tokens say of it. A peer that is away has only the subject.
	Holder channel.Holder
	// NameVerified says that Name is the one that a token has fixed.
	NameVerified bool
}

// NewPeer returns the peer of a new session, which must [Peer.Close] it in the end.
func (h *Hub) NewPeer(session Session, protocol channel.Protocol, addr netip.AddrPort) *Peer {
	return &Peer{hub: h, session: session, protocol: protocol, addr: addr, since: time.Now()}
}

// Key returns the key that channels know the peer by, or zero until it has connected.
func (p *Peer) Key() channel.PeerKey { return channel.PeerKey(p.key.Load()) }

// ID returns what clients call the peer, or zero until it has connected.
func (p *Peer) ID() uint16 { return uint16(p.key.Load()) }

// Name returns the peer's name, or "" until it has one.
func (p *Peer) Name() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.name.Name
}

// Session returns the session that the peer was made for.
func (p *Peer) Session() Session { return p.session }

// Info describes the peer.
func (p *Peer) Info() PeerInfo {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.infoLocked()
}

func (p *Peer) infoLocked() PeerInfo {
	return PeerInfo{
		Key: p.Identity(), ID: p.ID(), Name: p.name.Name, Protocol: p.protocol, Addr: p.addr, Since: p.since, Resumable: p.Resumable(),
		Holder: p.permit.heldBy(), NameVerified: p.permit.verifies(p.name.Name),
	}
}

// HearAway has the peer told [PeerAway] and [PeerBack], as a resumable one always is.
func (p *Peer) HearAway() { p.hearsAway.Store(true) }

// Channels returns the channels that the peer is in, in the order joined.
func (p *Peer) Channels() []ChannelName {
	var names []ChannelName
	for _, s := range p.allSeats() {
		s.room.shard.lock()
		if s.stage == seated || s.stage == merging {
			names = append(names, ChannelName{Key: s.room.replica.Key(), Name: s.room.channel.Name})
		}
		s.room.shard.unlock()
	}
	return names
}

// Members returns the roster of one of the peer's channels, or nil.
func (p *Peer) Members(id ChannelID) []*channel.Member {
	s := p.lockSeat(id)
	if s == nil {
		return nil
	}
	defer s.room.shard.unlock()
	return slices.Clone(s.room.roster())
}

// lockSeat returns the peer's seat in a channel with its shard locked, or nil.
func (p *Peer) lockSeat(id ChannelID) *seat {
	p.mu.Lock()
	s := p.seat(id)
	p.mu.Unlock()
	if s == nil {
		return nil
	}
	s.room.shard.lock()
	if s.muted || s.stage == joining || s.stage == gone {
		s.room.shard.unlock()
		return nil
	}
	return s
}

func (p *Peer) seat(id ChannelID) *seat {
	for _, s := range p.seats {
		if s.id == id {
			return s
		}
	}
	return nil
}

func (p *Peer) allSeats() []*seat {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.seats)
}

func (p *Peer) forget(s *seat) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.throttle.lastSeat = max(p.throttle.lastSeat, s.messages)
	p.seats = slices.DeleteFunc(p.seats, func(other *seat) bool { return other == s })
}

func (p *Peer) notify(event Event) {
	defer p.recoverPanic()
	if !p.isSilenced() && p.understands(event) {
		p.session.Notify(event)
	}
}

func (p *Peer) isSilenced() bool { return p.closed.Load() || p.interrupted.Load() }

func (p *Peer) understands(event Event) bool {
	switch event.(type) {
	case PeerAway, PeerBack:
		return p.hearsAway.Load() || p.Resumable()
	case ChannelState, PeerJoining, PropertiesChanged, LockChanged, MaxPeersChanged:
		return p.wantsState()
	case Seated, Marked: // a seat can stay resumable a moment longer than its peer
		return p.Resumable()
	}
	return true
}
