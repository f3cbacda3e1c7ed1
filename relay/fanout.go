package relay

import (
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// blastService carries a channel's key and then a packed run.
const blastService = "b"

// Deliver hands a packed run to the seats that it is for.
func (r *room) Deliver(run []byte, fresh bool) reason.Reason {
	hub := r.shard.hub
	observer := hub.config.Observer
	scratch := hub.getScratch()
	defer hub.putScratch(scratch)
	d := &scratch.delivery
	e, messages, err := unpackRun(d.Messages, run, r.state.Rules())
	d.Messages = messages
	if err != nil {
		return reason.Of(err, reason.InternalError)
	}
	d.Channel = r.channel
	d.Blast = e.blast
	d.state = r.state
	recipient, void := r.address(d, e)
	if !void.IsZero() {
		if e.blast || cluster.NodeID(e.from.Node()) == hub.self { // so that one node counts it
			hub.ledger.Dropped(e.protocol.String(), void.Code, len(messages))
		}
		return void
	}
	if fresh && observer != nil && !e.ownProtocol {
		observer.ChannelMessages(r.name(), d, recipient)
	}
	recipients := 0
	if recipient == nil {
		recipients = deliverToAll(r.audience, d, e)
	} else if s := r.seats[e.to]; s != nil && s.place != 0 {
		recipients = deliverToAll(r.audience[s.place-1:s.place], d, e)
	}
	r.shard.traffic.Delivered += uint64(recipients * len(messages))
	return reason.Reason{}
}

// address finds a run's sender and its one recipient, if it has one, as the roster stands now.
func (r *room) address(d *Delivery, e runHeader) (recipient *channel.Member, void reason.Reason) {
	d.From = r.state.Member(e.from)
	if d.From == nil && e.from != 0 {
		return nil, notInChannel()
	}
	if len(r.state.Members()) == 0 {
		return nil, reason.UnknownChannel.Because("nobody is in the channel")
	}
	if e.to != 0 {
		d.To, recipient = ToPeer, r.state.Member(e.to)
		if recipient == nil {
			return nil, noSuchPeer()
		}
	}
	return recipient, reason.Reason{}
}

func deliverToAll(seats []*seat, d *Delivery, e runHeader) (recipients int) {
	for _, s := range seats {
		if (s.key != e.from || e.echo || e.to != 0) && (!e.ownProtocol || s.peer.protocol == e.protocol) {
			s.deliver(d)
			recipients++
		}
	}
	return recipients
}

func (s *seat) deliver(d *Delivery) {
	defer s.peer.recoverPanic()
	s.session.Deliver(d)
}

// blast sends a run straight to the nodes that have its recipients, past the owner.
func (r *room) blast(run []byte, e runHeader, count int) reason.Reason {
	s := r.shard
	if void := r.Deliver(run, true); !void.IsZero() {
		return void
	}
	for node := range r.state.Nodes {
		if to := cluster.NodeID(node); to != s.hub.self && (e.to == 0 || e.to.Node() == node) {
			s.sendBlast(to, r.replica.Key(), run, e, count)
		}
	}
	return reason.Reason{}
}

func (s *shard) sendBlast(to cluster.NodeID, key string, run []byte, e runHeader, count int) {
	s.blastHeader = wire.AppendBytes(s.blastHeader[:0], key)
	s.parts = [2][]byte{s.blastHeader, run}
	if !s.hub.network.SendDatagram(to, blastService, s.parts[:]...) {
		s.hub.ledger.Dropped(e.protocol.String(), reason.Backlog, count)
	}
	s.parts = [2][]byte{}
}

func (h *Hub) receiveBlast(_ cluster.NodeID, datagram []byte) {
	fields := wire.Reader{Rest: datagram}
	key := fields.Bytes()
	s := &h.shards[cluster.ShardOf(key)]
	s.lock()
	defer s.unlock()
	if replica := s.log.Replica(key); replica != nil {
		replica.Listener().Deliver(fields.Rest, false)
	}
}
