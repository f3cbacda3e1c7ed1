package relay

import (
	"fmt"
	"net/netip"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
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
	since    time.Time

	key    atomic.Uint64 // zero until connected
	closed atomic.Bool   // set under mu
	broken atomic.Bool   // the session has panicked

	mu             sync.Mutex
	name           NameRequest
	permit         *permit
	requests       []*request // the first is running
	seats          []*seat
	throttle       throttle
	connectRefused bool // a refused connect is in the ledger already
}

// PeerInfo describes a peer.
type PeerInfo struct {
	// Key and ID are zero until the peer has connected.
	Key      channel.PeerKey
	ID       uint16
	Name     string
	Protocol channel.Protocol
	Addr     netip.AddrPort
	Since    time.Time
}

// NewPeer returns the peer of a new session, which must [Peer.Close] it in the end.
func (h *Hub) NewPeer(session Session, protocol channel.Protocol, addr netip.AddrPort) *Peer {
	return &Peer{hub: h, session: session, protocol: protocol, addr: addr, since: time.Now()}
}

// Key returns the peer's key, or zero until it has connected.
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
	return PeerInfo{Key: p.Key(), ID: p.ID(), Name: p.Name(), Protocol: p.protocol, Addr: p.addr, Since: p.since}
}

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

// Disconnect has the peer's session end the connection.
func (p *Peer) Disconnect(why reason.Reason) {
	defer p.recoverPanic()
	p.session.Disconnect(why)
}

// Close ends the peer. It leaves its channels after all that it has sent.
// Only the first call counts.
func (p *Peer) Close(why reason.Reason) {
	p.mu.Lock()
	wasClosed, connectRefused := p.closed.Swap(true), p.connectRefused
	p.mu.Unlock()
	if wasClosed {
		return
	}
	h, info := p.hub, p.Info()
	if info.Key == 0 {
		if !connectRefused {
			h.ledger.Refused(p.protocol.String(), p.addr, why)
		}
		return
	}
	for _, s := range p.allSeats() {
		s.room.shard.lock()
		s.muted = true
		s.room.stopHearing(s)
		s.submitLocked(channel.Leave{Peer: s.key, Reason: why}, nil)
		s.room.shard.unlock()
	}
	h.registry.remove(info.ID)
	h.metrics.peers.WithLabelValues(p.protocol.String()).Dec()
	h.ledger.Disconnected(ledger.Disconnect{
		Time: time.Now(), Protocol: p.protocol.String(), Addr: p.addr, PeerID: info.ID, Name: info.Name, Reason: why,
	})
	if observer := h.config.Observer; observer != nil {
		observer.PeerDisconnected(info, why)
	}
}

func (p *Peer) notify(event Event) {
	defer p.recoverPanic()
	if !p.closed.Load() {
		p.session.Notify(event)
	}
}

// recoverPanic, when deferred, lets a session's panic end that session and no more.
func (p *Peer) recoverPanic() {
	cause := recover()
	if cause == nil || p.broken.Swap(true) {
		return
	}
	p.hub.log.Error("a session panicked", "protocol", p.protocol.String(), "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
	why := reason.InternalError.Because("the server failed to handle this connection")
	go func() { // the caller may hold a shard
		p.Close(why)
		p.Disconnect(why)
	}()
}
