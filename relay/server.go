package relay

import (
	"context"
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// What the server itself can do to peers and channels. Any node can act on any
// channel. A refusal is a [reason.Reason]; if ctx ends first, the action may yet take effect.

// Tell sends the peer messages from the server, outside any channel.
func (p *Peer) Tell(blast bool, messages ...Message) {
	defer p.recoverPanic()
	if p.closed.Load() {
		return
	}
	d := &Delivery{To: ToServer, Blast: blast, Messages: slices.Clone(messages)}
	for i := range d.Messages {
		if m := &d.Messages[i]; m.HasTopic {
			m.Subchannel = new(channel.Rules).Subchannel(m.Topic)
		}
	}
	p.session.Deliver(d)
}

// Broadcast sends all members of a channel messages from the server.
func (h *Hub) Broadcast(ctx context.Context, name string, blast bool, messages ...Message) error {
	e := runHeader{blast: blast}
	run := packRun(nil, e, messages)
	if !blast {
		return h.act(ctx, name, func(r *replog.Replica, receipt replog.Receipt) { r.Post(run, receipt) })
	}
	if kept, _ := withoutOversized(messages, maxBlastBytes); len(kept) < len(messages) {
		return reason.MessageTooLarge.Because("a blast may have at most %d bytes", maxBlastBytes)
	}
	key := channel.Fold(name)
	s := h.shardOf(key)
	s.lock()
	defer s.unlock()
	if replica := s.log.Replica([]byte(key)); replica != nil && len(replica.State().Members()) > 0 {
		return asError(replica.Listener().(*room).blast(run, e, len(messages)))
	}
	for node := range h.linkedNodes() { // this node does not know which have members
		s.sendBlast(node, key, run, e, len(messages))
	}
	return nil
}

// Remove takes a member out of a channel, by its key or its identity.
func (h *Hub) Remove(ctx context.Context, name string, peer channel.PeerKey, why reason.Reason) error {
	return h.act(ctx, name, func(r *replog.Replica, receipt replog.Receipt) {
		r.Submit(channel.Leave{Peer: peer, Reason: why, Anywhere: true}, receipt)
	})
}

// CloseChannel takes all members out of a channel.
func (h *Hub) CloseChannel(ctx context.Context, name string, why reason.Reason) error {
	return h.act(ctx, name, func(r *replog.Replica, receipt replog.Receipt) { r.Submit(channel.Close{Reason: why}, receipt) })
}

func (h *Hub) act(ctx context.Context, name string, submit func(*replog.Replica, replog.Receipt)) error {
	if refusal := channel.CheckName(name); !refusal.IsZero() {
		return refusal
	}
	if h.memory.Pending.Load() >= tightPendingBytes {
		return reason.Backlog.Because("this node has too much waiting for other nodes")
	}
	key := channel.Fold(name)
	outcome := make(chan reason.Reason, 1)
	s := h.shardOf(key)
	s.lock()
	submit(s.log.Open(key), replog.ReceiptFunc(func(refusal reason.Reason) { outcome <- refusal }))
	s.unlock()
	return await(ctx, outcome)
}

func await(ctx context.Context, outcome <-chan reason.Reason) error {
	select {
	case refusal := <-outcome:
		return asError(refusal)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func asError(why reason.Reason) error {
	if why.IsZero() {
		return nil
	}
	return why
}

// A ChannelSummary describes a channel that has members, or waits for some.
type ChannelSummary struct {
	ChannelName
	Peers int
	// Master is the master's name, if there is one.
	Master string
	Hidden bool
	channel.Admission
	// RulesUID and RulesGeneration identify the declaration in force, if any.
	RulesUID        string
	RulesGeneration int64
}

// OwnedChannels describes, in no order, the channels of the shards that this
// node serves, and returns those shards. A shard that is changing hands is served by none.
func (h *Hub) OwnedChannels() (channels []ChannelSummary, served cluster.ShardSet) {
	most := 0
	h.eachShard(func(s *shard) { most += s.log.Len() })
	channels = make([]ChannelSummary, 0, most)
	served = h.visitOwned(func(c ChannelSummary) { channels = append(channels, c) })
	return channels, served
}

func (h *Hub) visitOwned(visit func(ChannelSummary)) (served cluster.ShardSet) {
	return h.visitOwnedStates(func(key string, state *channel.State) { visit(summarize(key, state)) })
}

func (h *Hub) visitOwnedStates(visit func(key string, state *channel.State)) (served cluster.ShardSet) {
	h.eachShard(func(s *shard) {
		if !s.log.Leading() {
			return
		}
		served.Add(s.number)
		for replica := range s.log.Replicas() {
			if replica.State().Exists() {
				visit(replica.Key(), replica.State())
			}
		}
	})
	return served
}

func summarize(key string, state *channel.State) ChannelSummary {
	summary := ChannelSummary{
		ChannelName: ChannelName{Key: key, Name: state.Name()}, Peers: len(state.Members()), Hidden: state.Hidden(),
		Admission: state.Admission(), RulesUID: state.Rules().UID, RulesGeneration: state.Rules().Generation,
	}
	if master := state.Member(state.Master()); master != nil {
		summary.Master = master.Name
	}
	return summary
}

// Roster returns the members and the master of the channel with the given
// folded name. Only its owner and the nodes of its members know them.
func (h *Hub) Roster(key string) (members []*channel.Member, master channel.PeerKey) {
	s := h.shardOf(key)
	s.lock()
	defer s.unlock()
	if replica := s.log.Replica([]byte(key)); replica != nil {
		return slices.Clone(replica.State().Members()), replica.State().Master()
	}
	return nil, 0
}
