package relay

import (
	"math"
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// blastService carries a channel's key and then a packed run.
const blastService = "b"

// Deliver hands a packed run to the plain seats that it is for, and a blast to resumable ones too.
func (r *room) Deliver(run []byte, unseen int, fresh bool) reason.Reason {
	hub := r.shard.hub
	scratch := hub.getScratch()
	defer hub.putScratch(scratch)
	d := &scratch.delivery
	header, err := r.unpack(d, run)
	if err != nil {
		return reason.Of(err, reason.InternalError)
	}
	if len(d.Messages) == 0 {
		return reason.Reason{Code: reason.InvalidMessage} // it only counts what its sender's node dropped
	}
	recipient, void := r.address(d, header)
	if !void.IsZero() {
		if header.blast || cluster.NodeID(header.from.Node()) == hub.self { // so that one node counts it
			hub.ledger.Dropped(header.protocol.String(), void.Code, len(d.Messages))
		}
		return void
	}
	r.activity.Add(len(d.Messages))
	if observer := hub.config.Observer; fresh && observer != nil && !header.ownProtocol {
		r.observeMessages(observer, d, header, recipient)
	}
	if unseen < len(d.Messages) {
		d.Messages = slices.Delete(d.Messages, 0, len(d.Messages)-unseen)
	}
	if len(d.Messages) == 0 {
		return reason.Reason{}
	}
	recipients := deliverToAll(r.plainSeatsFor(recipient), d, header)
	if header.blast {
		recipients += r.showBlast(d, header)
	}
	r.shard.traffic.Delivered += uint64(recipients * len(d.Messages))
	return reason.Reason{}
}

// observeMessages shows a run for several peers as one for each.
func (r *room) observeMessages(observer Observer, d *Delivery, header runHeader, recipient *channel.Member) {
	if header.to != severalPeers {
		observer.ChannelMessages(r.name(), d, recipient)
		return
	}
	for key := range header.several.all() {
		if m := r.state.Find(key); m != nil {
			observer.ChannelMessages(r.name(), d, m)
		}
	}
}

// unpack fills in a delivery, but for its sender.
func (r *room) unpack(d *Delivery, run []byte) (header runHeader, err error) {
	header, d.Messages, err = unpackRun(d.Messages, run, r.state.Rules())
	d.Channel = r.channel
	d.Blast = header.blast
	d.state = r.state
	if header.to != 0 {
		d.To = ToPeer
	}
	return header, err
}

// address finds a run's sender and its one recipient, if it has one, as the roster stands now.
func (r *room) address(d *Delivery, header runHeader) (recipient *channel.Member, void reason.Reason) {
	d.From = r.state.Member(header.from)
	if d.From == nil && header.from != 0 {
		return nil, channel.NotInChannel()
	}
	if len(r.state.Members()) == 0 {
		return nil, reason.UnknownChannel.Because("nobody is in the channel")
	}
	if header.to == 0 || header.to == severalPeers {
		return nil, reason.Reason{}
	}
	recipient = r.state.Find(header.to)
	if recipient == nil {
		return nil, noSuchPeer()
	}
	return recipient, reason.Reason{}
}

// plainSeatsFor returns all plain seats that hear the channel, or only that of the recipient.
func (r *room) plainSeatsFor(recipient *channel.Member) []*seat {
	if recipient == nil {
		return r.audience
	}
	if s := r.plainSeat(recipient.Key); s != nil && s.place != 0 {
		return r.audience[s.place-1 : s.place]
	}
	return nil
}

func deliverToAll(seats []*seat, d *Delivery, header runHeader) (recipients int) {
	for _, s := range seats {
		if header.isFor(s.key, s.peer.protocol) {
			s.deliver(d)
			recipients++
		}
	}
	return recipients
}

func (s *seat) deliver(d *Delivery) {
	// A closing peer is told no more events. Its client counts messages and events together, so both must stop.
	if s.progress != nil && s.peer.isSilenced() {
		return
	}
	defer s.peer.recoverPanic()
	s.session.Deliver(d)
}

// blast sends a run straight to the nodes that have its recipients, past the owner.
func (r *room) blast(run []byte, header runHeader, count int) reason.Reason {
	s := r.shard
	if void := r.Deliver(run, math.MaxInt, true); !void.IsZero() {
		return void
	}
	if header.to == severalPeers && s.hub.LinkVersion() < replog.SessionsVersion {
		for _, single := range r.SplitRun(run) {
			header, _ := unpackHeader(&wire.Reader{Rest: single}) // it was just packed
			r.forwardBlast(single, header, count)
		}
		return reason.Reason{}
	}
	r.forwardBlast(run, header, count)
	return reason.Reason{}
}

func (r *room) forwardBlast(run []byte, header runHeader, count int) {
	for node := range r.state.Nodes {
		if to := cluster.NodeID(node); to != r.shard.hub.self && header.reaches(node) {
			r.shard.sendBlast(to, r.replica.Key(), run, header, count)
		}
	}
}

func (s *shard) sendBlast(to cluster.NodeID, key string, run []byte, header runHeader, count int) {
	s.blastHeader = wire.AppendBytes(s.blastHeader[:0], key)
	s.parts = [2][]byte{s.blastHeader, run}
	if !s.hub.network.SendDatagram(to, blastService, s.parts[:]...) {
		s.hub.ledger.Dropped(header.protocol.String(), reason.Backlog, count)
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
		replica.Listener().Deliver(fields.Rest, math.MaxInt, false)
	}
}
