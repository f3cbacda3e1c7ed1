package cwdtp

import (
	"bytes"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Binary data grows up to eightfold as UTF-16 JSON, so a modest burst could fill
// the connection's backlog. Once that is half full, output therefore waits in the
// session at its original size, and is encoded as the client catches up.

// deferredOverhead is roughly the size of a deferredItem.
const deferredOverhead = 256

// A deferredItem is an encoded frame or, if frame is nil, a message.
type deferredItem struct {
	frame    []byte
	delivery relay.Delivery // without its messages
	message  relay.Message
}

func (item *deferredItem) size() int {
	m := &item.message
	return deferredOverhead + len(item.frame) + len(m.Topic) + len(m.Extra) + len(m.Payload)
}

// isBehindLocked reports whether output must be deferred.
func (s *session) isBehindLocked() bool {
	limit := s.config.MaxBacklogBytes
	return len(s.deferred) > 0 || limit > 0 && s.conn.Backlog() > limit/2
}

// writeLocked sends a frame after all earlier output.
func (s *session) writeLocked(frame []byte) {
	if s.isBehindLocked() {
		s.deferLocked(&deferredItem{frame: frame})
	} else {
		s.conn.Write(frame)
	}
}

// deferMessageLocked copies a message, because the hub only lends it.
func (s *session) deferMessageLocked(d *relay.Delivery, m *relay.Message) {
	s.deferLocked(&deferredItem{
		delivery: relay.Delivery{To: d.To, Channel: d.Channel, From: d.From},
		message:  relay.Message{Kind: m.Kind, HasTopic: true, Topic: d.Topic(m), Extra: bytes.Clone(m.Extra), Payload: bytes.Clone(m.Payload)},
	})
}

func (s *session) deferLocked(item *deferredItem) {
	if limit := s.config.MaxBacklogBytes; s.deferredBytes > limit {
		s.conn.Close(reason.SlowConsumer.Because("the client fell more than %d bytes behind", limit))
		return
	}
	s.deferred = append(s.deferred, item)
	s.chargeDeferredLocked(item.size())
	if len(s.deferred) == 1 {
		s.scheduleFlush()
	}
}

func (s *session) chargeDeferredLocked(bytes int) {
	s.deferredBytes += bytes
	s.conn.Charge(bytes)
}

func (s *session) scheduleFlush() { s.conn.NotifyDrained(s.config.MaxBacklogBytes/4, s.flushDeferred) }

// flushDeferred writes a little at a time, because the hub may be waiting for the session's lock.
func (s *session) flushDeferred() {
	const maxFlushBytes = 256 << 10
	s.mu.Lock()
	defer s.mu.Unlock()
	budget := min(maxFlushBytes, s.config.MaxBacklogBytes/4)
	for len(s.deferred) > 0 && budget >= 0 {
		item := s.deferred[0]
		s.deferred[0] = nil
		s.deferred = s.deferred[1:]
		s.chargeDeferredLocked(-item.size())
		frame := item.frame
		if frame == nil {
			frame = s.format.Append(nil, &item.delivery, &item.message)
		}
		s.conn.Write(frame)
		budget -= len(frame)
	}
	if len(s.deferred) > 0 {
		s.scheduleFlush()
	} else {
		s.deferred = nil
	}
}

// mayPing is false while one swollen message overfills the backlog. The
// transport would take any further write as proof of a slow consumer.
func (s *session) mayPing() bool {
	limit := s.config.MaxBacklogBytes
	return limit == 0 || s.conn.Backlog() <= limit
}
