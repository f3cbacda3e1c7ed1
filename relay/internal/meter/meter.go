// Package meter counts a client's unrelayed input against its byte rate.
//
// The hub charges only for the messages that it relays. Padding, control frames
// and refused messages cost work too, so a session charges for those.
package meter

import "github.com/bobbin-relay/bobbin/relay"

// minBatchBytes saves a call to the hub for each small packet.
const minBatchBytes = 1 << 10

// A Peer is charged for bytes. [relay.Peer] is the real one.
type Peer interface {
	Charge(bytes int)
}

// A Meter holds the input that has not been charged yet. It is not safe for concurrent use.
type Meter struct {
	peer      Peer
	uncharged int
}

// New returns a meter that charges the peer.
func New(peer Peer) Meter { return Meter{peer: peer} }

// Add counts input.
func (m *Meter) Add(bytes int) { m.uncharged += bytes }

// Relayed subtracts a message that goes to the hub, which charges for it.
func (m *Meter) Relayed(message *relay.Message) {
	m.uncharged -= len(message.Topic) + len(message.Extra) + len(message.Payload)
}

// Dropped charges for messages that were passed to Relayed, but that the hub dropped.
func (m *Meter) Dropped(bytes int) { m.peer.Charge(bytes) }

// Charge ends a frame, and charges for what is left of it. A message that is
// larger than its frame earns no credit.
func (m *Meter) Charge() {
	if m.uncharged > 0 {
		m.peer.Charge(m.uncharged)
	}
	m.uncharged = 0
}

// ChargeBatch is Charge for a protocol whose messages span packets. It waits
// until 1 KiB is due, and leaves out heldBytes, which may yet become a message.
func (m *Meter) ChargeBatch(heldBytes int) {
	if due := m.uncharged - heldBytes; due >= minBatchBytes {
		m.peer.Charge(due)
		m.uncharged -= due
	}
}
