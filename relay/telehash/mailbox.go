package telehash

import (
	"bytes"
	"slices"
	"sync"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

// eventBytes is what an event counts for in a backlog.
const eventBytes = 256

// A mailItem is a hub event or, if event is nil, a message.
type mailItem struct {
	event relay.Event
	// channel is zero for a message from the server to this client alone.
	channel relay.ChannelID
	blast   bool
	message packet.Frame
}

// A mailbox is the hub's side of a session. It only queues, as the hub calls it under locks.
type mailbox struct {
	sw   *Switch
	wake chan<- struct{}

	mu    sync.Mutex
	items []mailItem
	// The backlog is what waits here and what the line's streams have queued.
	waiting, queued int
	disconnect      reason.Reason
}

func (m *mailbox) Notify(event relay.Event) {
	if joined, ok := event.(relay.Joined); ok {
		joined.Members = slices.Clone(joined.Members)
		event = joined
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.add(mailItem{event: event}, eventBytes)
}

func (m *mailbox) Deliver(d *relay.Delivery) {
	encoding, origin := d.Encode(contentFormat{}), originOf(d)
	m.mu.Lock()
	defer m.mu.Unlock()
	for i := range d.Messages {
		content := encoding.At(i)
		if len(content) == 0 {
			m.sw.dropped(reason.MessageTooLarge, 1)
			continue
		}
		// A copy even if shared: one small message must not keep a large run alive.
		message := contentFrame(bytes.Clone(content), origin)
		if !m.add(mailItem{channel: d.Channel.ID, blast: d.Blast, message: message}, message.Size()) {
			m.sw.dropped(reason.Backlog, 1)
		}
	}
}

func (m *mailbox) add(l mailItem, size int) bool {
	limit := m.sw.config.MaxBacklogBytes
	if l.blast && limit > 0 && m.waiting+m.queued+size > limit/2 {
		return false
	}
	m.enforceLimit(size)
	if !m.disconnect.IsZero() {
		return false
	}
	m.items, m.waiting = append(m.items, l), m.waiting+size
	signal(m.wake)
	return true
}

func (m *mailbox) enforceLimit(added int) {
	if limit := m.sw.config.MaxBacklogBytes; limit > 0 && m.waiting+m.queued+added > limit && m.disconnect.IsZero() {
		m.disconnect = reason.SlowConsumer.Because("more than %d bytes are waiting for you", limit)
		signal(m.wake)
	}
}

func (m *mailbox) Resume() { signal(m.wake) }

func (m *mailbox) Disconnect(why reason.Reason) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.disconnect.IsZero() {
		m.disconnect = why
	}
	signal(m.wake)
}

// take returns the queued items, and why the session must end after them.
func (m *mailbox) take() ([]mailItem, reason.Reason) {
	m.mu.Lock()
	defer m.mu.Unlock()
	items := m.items
	m.items = nil
	m.queued += m.waiting
	m.waiting = 0
	return items, m.disconnect
}

// setQueued also applies the limit, as the line queues notices of its own.
func (m *mailbox) setQueued(size int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.queued = size
	m.enforceLimit(0)
}
