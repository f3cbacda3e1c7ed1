package relay

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/match"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

const (
	// After shards have changed hands, a node places nobody for settleTicks. The
	// reports of open channels arrive meanwhile, so that players are not scattered over new ones.
	settleTicks = 3
	// A player who may have a seat already waits for every owner's report, or it could get a second one.
	// Nodes notice a failure at different times, and repeatSettleTicks outlasts the difference.
	repeatSettleTicks = int64(3 * time.Second / cluster.TickInterval)
	// A request without an offer is repeated after repeatTicks.
	repeatTicks = 3
	// maxMatchTicks outlasts the loss of a node and the recovery of its shards.
	maxMatchTicks = int64(15 * time.Second / cluster.TickInterval)
)

// The matchmaker keeps the pools whose names this node owns, and passes its
// own peers' requests to the nodes that keep theirs. It takes no other lock while it holds its own.
type matchmaker struct {
	hub *Hub

	mu         sync.Mutex
	table      *match.Table
	settledAt  int64 // in ticks
	reportsDue bool
	waiting    map[uint64]*placeRequest
	lastNumber uint64
}

// A placeRequest waits for an offer. Its times are in ticks.
type placeRequest struct {
	match.Request
	began, sent, deadline int64
	// offered runs outside all locks. After the deadline it gets the zero Offer.
	offered func(match.Offer)
}

// A matchFrame has one of its fields.
type matchFrame struct {
	Reports []match.Report `cbor:",omitempty"`
	Request *match.Request `cbor:",omitempty"`
	Cancel  *match.Request `cbor:",omitempty"`
	Offer   *match.Offer   `cbor:",omitempty"`
}

func (m *matchmaker) init(h *Hub) {
	random := h.config.MatchCodes
	if random == nil {
		random = secureRandom()
	}
	m.hub = h
	m.table = match.NewTable(random)
	m.waiting = map[uint64]*placeRequest{}
}

// send may be called under a shard's lock only with reports, which have no answer.
func (m *matchmaker) send(to cluster.NodeID, frame matchFrame) {
	h := m.hub
	if to == h.self {
		m.receive(to, frame)
	} else if slices.Contains(h.view().withSessions, to) {
		h.network.Send(to, cluster.NodeLane, wire.Marshal(frameMatch, frame))
	}
}

func (m *matchmaker) receive(from cluster.NodeID, frame matchFrame) {
	var offer *match.Offer
	var answered *placeRequest
	h := m.hub
	m.mu.Lock()
	for _, report := range frame.Reports {
		m.table.Update(from, report)
	}
	switch {
	case frame.Request != nil && h.Owner(frame.Request.Pool) == h.self && m.isSettledFor(frame.Request):
		offer = new(m.table.Place(*frame.Request))
	case frame.Cancel != nil:
		m.table.Cancel(*frame.Cancel)
	case frame.Offer != nil:
		answered = m.waiting[frame.Offer.Number]
		delete(m.waiting, frame.Offer.Number)
	}
	m.mu.Unlock()
	if offer != nil {
		m.send(from, matchFrame{Offer: offer})
	}
	if answered != nil {
		answered.offered(*frame.Offer)
	}
}

func (m *matchmaker) isSettledFor(request *match.Request) bool {
	now := m.hub.ticks.Load()
	if request.MayRepeat && !m.table.HasPlaceFor(request) {
		return now >= m.settledAt+repeatSettleTicks
	}
	return now >= m.settledAt
}

func (m *matchmaker) ask(request match.Request, deadline int64, offered func(match.Offer)) {
	m.mu.Lock()
	m.lastNumber++
	request.Number = m.lastNumber
	now := m.hub.ticks.Load()
	m.waiting[request.Number] = &placeRequest{Request: request, began: now, sent: now, deadline: deadline, offered: offered}
	m.mu.Unlock()
	m.send(m.hub.Owner(request.Pool), matchFrame{Request: &request})
}

func (m *matchmaker) cancel(request match.Request) {
	m.send(m.hub.Owner(request.Pool), matchFrame{Cancel: &request})
}

// ownersChanged follows a change of shards in a cluster. Yielded are those that this node has given up.
func (m *matchmaker) ownersChanged(yielded cluster.ShardSet) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.settledAt = m.hub.ticks.Load() + settleTicks
	m.reportsDue = true
	m.table.ForgetPools(func(pool string) bool { return yielded.Has(cluster.ShardOf(pool)) })
}

// linked repeats the reports that a restarted link may have lost.
func (m *matchmaker) linked() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.reportsDue = true
}

func (m *matchmaker) lost(node cluster.NodeID) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.table.ForgetOwner(node)
}

func (m *matchmaker) tick() {
	h := m.hub
	now := h.ticks.Load()
	var repeated, expired []*placeRequest
	m.mu.Lock()
	m.table.Tick()
	reportsDue := m.reportsDue
	m.reportsDue = false
	for _, number := range slices.Sorted(maps.Keys(m.waiting)) {
		switch r := m.waiting[number]; {
		case now >= r.deadline:
			delete(m.waiting, number)
			expired = append(expired, r)
		case now >= r.sent+repeatTicks:
			r.sent = now
			r.MayRepeat = r.MayRepeat && now < r.began+repeatSettleTicks // further changes do not prolong the wait
			repeated = append(repeated, r)
		}
	}
	m.mu.Unlock()

	for i := range h.shards {
		if s := &h.shards[i]; reportsDue || now%match.ReportTicks == int64(i) {
			s.lock()
			s.reportPools()
			s.unlock()
		}
	}
	for _, r := range repeated {
		m.send(h.Owner(r.Pool), matchFrame{Request: &r.Request})
	}
	for _, r := range expired {
		r.offered(match.Offer{})
	}
}

// reportPools reports the shard's channels that a quick match may need to know of.
func (s *shard) reportPools() {
	if !s.log.Leading() {
		return
	}
	var pooled []string
	for replica := range s.log.Replicas() {
		if replica.State().Options().Pool != "" {
			pooled = append(pooled, replica.Key())
		}
	}
	slices.Sort(pooled) // so that a simulation repeats
	reports := map[cluster.NodeID][]match.Report{}
	for _, key := range pooled {
		report := s.open(key).matchReport()
		report.Arrived = s.open(key).unawareMembers()
		if len(report.Arrived) > 0 || !report.Locked && report.Peers != report.MaxPeers {
			to := s.hub.Owner(report.Pool)
			reports[to] = append(reports[to], report)
		}
	}
	for _, to := range slices.Sorted(maps.Keys(reports)) {
		s.hub.matchmaker.send(to, matchFrame{Reports: reports[to]})
	}
}

// reportToPool is the owner's word to the matchmaker about a change that it has just numbered.
func (r *room) reportToPool(change channel.Change) {
	if r.state.Options().Pool == "" {
		return
	}
	report := r.matchReport()
	switch change.Kind {
	case channel.Joined:
		report.Arrived = []match.Player{playerOf(change.Member)}
	case channel.Closed:
		report.Peers = 0
		for _, m := range r.state.Members() {
			report.Departed = append(report.Departed, m.Identity())
		}
	case channel.Left:
		report.Departed = []channel.PeerKey{change.Member.Identity()}
	case channel.LockChanged, channel.MaxPeersChanged:
	default:
		return
	}
	h := r.shard.hub
	h.matchmaker.send(h.Owner(report.Pool), matchFrame{Reports: []match.Report{report}})
}

func (r *room) matchReport() match.Report {
	admission := r.state.Admission()
	return match.Report{
		Pool: r.state.Options().Pool, Name: r.state.Name(),
		Peers: len(r.state.Members()), MaxPeers: admission.MaxPeers, Locked: admission.Locked,
	}
}

// unawareMembers returns the resumable members that have yet to acknowledge their joining.
func (r *room) unawareMembers() []match.Player {
	var players []match.Player
	for _, m := range r.state.Members() {
		if reader := r.replica.Journal().Reader(m.Identity()); reader != nil && reader.Joined.After(reader.Acked) {
			players = append(players, playerOf(m))
		}
	}
	return players
}

func playerOf(m *channel.Member) match.Player {
	return match.Player{Identity: m.Identity(), Generation: m.Session.Generation}
}
