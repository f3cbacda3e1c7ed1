package replog

import (
	"iter"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// reportTimeoutTicks is how long an owner waits for the report of a node that it
// can reach. Nodes notice a failure at different times, and this outlasts the difference.
const reportTimeoutTicks = int(5 * time.Second / cluster.TickInterval)

// A Host is the node around a Shard. It must not call the Shard back.
type Host interface {
	// Send copies a frame, in two parts, into the ordered stream to the same shard on another node.
	Send(to cluster.NodeID, header, body []byte)
	// SendLazily is Send for a frame that nobody waits for, and that may wait for the next one to that node.
	SendLazily(to cluster.NodeID, frame []byte)
	// Rules returns the rules that this node would have a channel follow.
	Rules(key string) channel.Rules
	NodeName(cluster.NodeID) string
	// Listen returns the listener of a new replica.
	Listen(*Replica) Listener
	// Recovering and Recovered bracket the time in which this node owns the
	// shard but cannot yet serve it. Recovered may not follow.
	Recovering()
	Recovered(channels int)
	// JournalLimit returns how many bytes each journal may take at the moment.
	JournalLimit() int
	// IsCurrent reports whether a resumable member's session is still where the member says.
	IsCurrent(*channel.Member) bool
	// MovedTo returns the node on which a resumable member's session is known to have a newer connection, or zero.
	MovedTo(*channel.Member) cluster.NodeID
	// Fault reports an entry that this node cannot read.
	Fault(key string, err error)
}

// Memory counts the bytes that all shards of a node keep. It is safe for concurrent use.
type Memory struct {
	// Retained is in the tails of logs, and Pending in submissions.
	Retained, Pending atomic.Int64
	// Journaled is in journals, and Properties in the channels' and members' properties.
	Journaled, Properties atomic.Int64
	// Protected counts the replicas that need a standby. Nearly all of those have a journal.
	Protected atomic.Int64
}

// A Shard is one node's part in one shard: always a follower, and at times the owner too.
type Shard struct {
	self       cluster.NodeID
	ownVersion uint32
	host       Host
	memory     *Memory

	replicas  map[string]*Replica
	protected []*Replica // those that need a standby, by key
	busy      []*Replica // those that Tick has work for
	owner     cluster.Claim
	others    []Node
	leader    *leader // nil unless this node is the owner

	// epoch is zero while this node is out of step with the owner.
	epoch, lastEpoch, highestEpoch epoch
	// witnessed is the latest epoch that this node shared with another, or in which it had no follower to share it with.
	witnessed  epoch
	version    uint32 // of lastEpoch
	nonce      uint64 // of the latest report
	lastNumber uint64 // of the latest submission
	// staleTicks counts down after a pause, in which the logs may have gone on without this node.
	staleTicks int

	received, acked position
	unackedBytes    int

	header []byte // scratch
}

// NewShard returns a shard that has no owner yet. Version is the newest link version that this node speaks.
func NewShard(self cluster.NodeID, version uint32, host Host, memory *Memory) *Shard {
	return &Shard{
		self: self, ownVersion: version, host: host, memory: memory,
		replicas: map[string]*Replica{},
	}
}

// SetView says who owns the shard, and which other nodes are within reach.
func (s *Shard) SetView(owner cluster.Claim, others []Node) {
	s.others = others
	if owner != s.owner {
		s.changeOwner(owner)
	}
	if s.Leading() && s.version != CommonVersion(s.ownVersion, others) {
		s.leader.beginRound()
	}
	if s.Leading() {
		s.leader.protectAll()
	} else if s.leader != nil {
		s.leader.finishRoundIfDue()
	}
}

func (s *Shard) changeOwner(owner cluster.Claim) {
	if s.leader != nil {
		s.leader.forgetFollowers()
		s.leader = nil
	} else if old := s.owner.Node; old != 0 && old != owner.Node {
		s.send(old, frameDetach, nil)
	}
	s.owner, s.epoch = owner, 0
	switch owner.Node {
	case s.self:
		s.leader = &leader{Shard: s}
		s.leader.beginRound()
	case 0:
	default:
		s.report()
	}
}

// LinkReset says that frames to and from the node may have been lost.
func (s *Shard) LinkReset(node cluster.NodeID) {
	if s.leader != nil {
		s.leader.detach(node)
	} else if node == s.owner.Node {
		s.report()
	}
}

// Lost says that the node is out of reach.
func (s *Shard) Lost(node cluster.NodeID) {
	if s.leader != nil {
		s.leader.removeFollower(node)
	}
}

// Paused says that this node was suspended, so another may have taken the shard over.
func (s *Shard) Paused() {
	if len(s.others) > 0 {
		s.staleTicks = reportTimeoutTicks
	}
	if s.Leading() {
		s.leader.beginRound()
		s.leader.finishRoundIfDue()
	}
}

// RulesChanged says that [Host.Rules] may have new answers.
func (s *Shard) RulesChanged() {
	if s.Leading() {
		for _, r := range s.sorted() {
			s.leader.updateRules(r)
		}
	}
}

// Tick lets one [cluster.TickInterval] pass.
func (s *Shard) Tick() {
	s.staleTicks = max(0, s.staleTicks-1)
	s.tickJournals()
	if s.leader != nil {
		s.leader.tick()
	} else {
		s.acknowledgeLazily()
	}
	s.removeUnused()
}

// Leading reports whether this node owns the shard and serves it.
func (s *Shard) Leading() bool { return s.leader != nil && s.InStep() }

// InStep reports whether this node has caught up with the shard's owner.
func (s *Shard) InStep() bool { return s.epoch != 0 }

func (s *Shard) enter(e epoch, version uint32) {
	s.version = version
	s.epoch = e
	s.lastEpoch = e
	s.highestEpoch = max(s.highestEpoch, e)
}

// Replica returns this node's replica of a channel, or nil.
func (s *Shard) Replica(key []byte) *Replica { return s.replicas[string(key)] }

// Replicas yields all replicas, in no order. An owner has one of every channel.
func (s *Shard) Replicas() iter.Seq[*Replica] { return maps.Values(s.replicas) }

// Len returns the number of replicas.
func (s *Shard) Len() int { return len(s.replicas) }

// Open returns this node's replica of a channel, which it starts if there is
// none. The replica lasts until its listener is idle and it has nothing pending.
func (s *Shard) Open(key string) *Replica {
	if r := s.replicas[key]; r != nil {
		return r
	}
	r := s.add(key)
	s.fetch(r)
	return r
}

func (s *Shard) add(key string) *Replica {
	r := &Replica{shard: s, key: key}
	r.listener = s.host.Listen(r)
	s.replicas[key] = r
	r.touch()
	return r
}

// fetch starts to load a new replica.
func (s *Shard) fetch(r *Replica) {
	switch {
	case s.Leading():
		s.leader.create(r)
	case s.InStep():
		s.send(s.owner.Node, frameSubscribe, r.key)
	}
}

// resubmit submits again, after a recovery, whatever has not come back in a log.
func (s *Shard) resubmit() {
	for _, r := range s.sorted() {
		r.sent = 0
		r.touch()
		if !r.loaded {
			s.fetch(r)
		}
		r.flush()
		// An older owner does not know that the channel has newer state to give up.
		if s.version < SessionsVersion && r.needsDowngrade() {
			r.Submit(Nothing(), nil)
		}
	}
}

// sorted keeps the order of a Shard's actions repeatable, for the simulation.
func (s *Shard) sorted() []*Replica {
	if len(s.replicas) == 0 {
		return nil
	}
	replicas := make([]*Replica, 0, len(s.replicas))
	for _, key := range slices.Sorted(maps.Keys(s.replicas)) {
		replicas = append(replicas, s.replicas[key])
	}
	return replicas
}
