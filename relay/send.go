package relay

import (
	"cmp"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// The first 255 bytes of a topic, and the first 256 KiB of protocol extras, do
	// not count against the size limit.
	freeTopicBytes, freeExtraBytes = 255, 256 << 10
	// maxBlastBytes allows the largest datagram, but keeps one blast from filling a link's queue.
	maxBlastBytes = 64 << 10
)

// Send copies a run of messages that share a route. A run is one entry of the
// log, and is encoded and queued as one, so sessions batch what one read holds.
//
// It drops the messages that are too large, the blasts that exceed the peer's
// rates, and all if the route leads nowhere. It counts them and returns why.
// Reliable messages are never dropped for their rate: see [Peer.Ready].
func (p *Peer) Send(route Route, messages ...Message) reason.Reason {
	if route.To == ToServer {
		return p.sendToServer(route, messages)
	}
	s := p.lockSeat(route.Channel)
	if s == nil {
		return p.drop(len(messages), channel.NotInChannel())
	}
	defer s.room.shard.unlock()
	if !route.Blast && !s.countSent(len(messages)) {
		return p.drop(len(messages), channel.NotInChannel())
	}
	header := runHeader{from: s.key, protocol: p.protocol, blast: route.Blast, echo: route.Echo, ownProtocol: route.OwnProtocol}
	if route.To == ToPeer {
		if void := s.addressTo(&header, route, messages); !void.IsZero() {
			s.post(header, nil)
			return p.drop(len(messages), void)
		}
	}
	rules := s.room.state.Rules()
	messages, size, why := p.admit(messages, route.Blast, s, rules.MessagesPerSecond, rules.MaxMessageBytes)
	s.room.shard.traffic.Received += uint64(len(messages))
	s.room.shard.traffic.ReceivedBytes += uint64(size)
	return cmp.Or(s.post(header, messages), why)
}

// Skip counts a reliable message that the session has dropped itself. A resumable client has counted it too.
func (p *Peer) Skip(id ChannelID) {
	s := p.lockSeat(id)
	if s == nil {
		return
	}
	defer s.room.shard.unlock()
	if s.countSent(1) {
		s.post(runHeader{from: s.key, protocol: p.protocol}, nil)
	}
}

// countSent reports false for messages that the client sent before it knew of this stay.
func (s *seat) countSent(messages int) bool {
	if s.progress == nil {
		return true
	}
	if s.progress.counting {
		s.progress.sent += uint64(messages)
	}
	return s.progress.counting
}

// post sends a run on its way, and returns why a blast is void. A resumable
// seat posts even an empty run, so that the log's count includes what was dropped.
func (s *seat) post(header runHeader, messages []Message) reason.Reason {
	numbered := s.progress != nil && !header.blast
	if len(messages) == 0 && !numbered {
		return reason.Reason{}
	}
	p := s.peer
	scratch := p.hub.getScratch()
	defer p.hub.putScratch(scratch)
	scratch.packed = scratch.packed[:0]
	if numbered {
		scratch.packed = replog.AppendNumbered(scratch.packed, s.key, s.progress.sent)
	}
	scratch.packed = packRun(scratch.packed, header, messages)
	if header.blast {
		return s.room.blast(scratch.packed, header, len(messages))
	}
	p.throttle.inFlight.Add(int64(replog.Size(scratch.packed)))
	s.room.replica.Post(scratch.packed, (*receipt)(p))
	return reason.Reason{}
}

func (p *Peer) sendToServer(route Route, messages []Message) reason.Reason {
	messages, _, why := p.admit(messages, route.Blast, nil, 0, 0)
	if len(messages) == 0 {
		return why
	}
	// Passing messages to the observer would move every caller's slice to the heap, so pass a copy.
	scratch := p.hub.getScratch()
	defer p.hub.putScratch(scratch)
	d := &scratch.delivery
	d.Messages = append(d.Messages, messages...)
	if observer := p.hub.config.Observer; observer == nil || !observer.ServerMessages(p.Info(), route.Blast, d.Messages) {
		p.hub.ledger.Dropped(p.protocol.String(), reason.NoListener, len(messages))
	}
	return why
}

// admit applies the limits of the node, and of the seat's channel if there is one.
func (p *Peer) admit(messages []Message, blast bool, s *seat, rate, maxBytes int) (admitted []Message, size int, why reason.Reason) {
	if limit := p.hub.config.Limits.MaxMessageBytes; maxBytes == 0 || limit > 0 && limit < maxBytes {
		maxBytes = limit
	}
	if blast && (maxBytes == 0 || maxBytes > maxBlastBytes) {
		maxBytes = maxBlastBytes
	}
	admitted, size = withoutOversized(messages, maxBytes)
	if dropped := len(messages) - len(admitted); dropped > 0 {
		why = p.drop(dropped, reason.MessageTooLarge.Because("a message may have at most %d bytes", maxBytes))
	}
	if count := p.chargeMessages(s, rate, len(admitted), size, blast); count < len(admitted) {
		why = p.drop(len(admitted)-count, reason.Reason{Code: reason.RateLimited, Text: "too many messages in a second"})
		admitted, size = withoutOversized(admitted[:count], 0)
	}
	return admitted, size, why
}

// withoutOversized returns the messages that are within the limit, and their
// size. It makes a new slice only if it must.
func withoutOversized(messages []Message, limit int) (kept []Message, size int) {
	kept = messages
	for i := range messages {
		m := &messages[i]
		copied := len(kept) < len(messages)
		if limit != 0 && m.countedSize() > limit {
			if !copied {
				kept = append([]Message(nil), messages[:i]...)
			}
			continue
		}
		if copied {
			kept = append(kept, *m)
		}
		size += m.size()
	}
	return kept, size
}

func (m *Message) countedSize() int {
	return len(m.Payload) + max(0, len(m.Topic)-freeTopicBytes) + max(0, len(m.Extra)-freeExtraBytes)
}

func (p *Peer) drop(count int, why reason.Reason) reason.Reason {
	p.hub.ledger.Dropped(p.protocol.String(), why.Code, count)
	return why
}

// receipt lets a Peer be a [replog.Receipt] without exporting the method.
type receipt Peer

func (r *receipt) Settled(size int, _ reason.Reason) {
	p := (*Peer)(r)
	inFlight := p.throttle.inFlight.Add(-int64(size))
	if inFlight < maxInFlightBytes && p.throttle.waiting.Load() {
		p.wake()
	}
}
