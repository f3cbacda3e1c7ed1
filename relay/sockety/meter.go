package sockety

import "github.com/bobbin-relay/bobbin/relay"

// minChargeBytes spares the hub a call for each small packet.
const minChargeBytes = 1 << 10

// A meter counts what a client costs. Only the handler's turn may touch it.
type meter struct {
	// heldBytes is what the arrivals keep, and chargedBytes what the memory budget has been told.
	heldBytes, chargedBytes int
	// unmeteredBytes is the input that has yet to count against the byte rate.
	// The hub counts the messages that it takes, so those are subtracted.
	unmeteredBytes int
}

// meteredBytes is what the hub counts for a message.
func meteredBytes(m *relay.Message) int { return len(m.Topic) + len(m.Extra) + len(m.Payload) }

// chargeInput has every byte count against the byte rate once, whatever it was.
// What is held waits, as it may yet become a message.
func (s *session) chargeInput(bytes int) {
	s.unmeteredBytes += bytes
	if due := s.unmeteredBytes - s.heldBytes; due >= minChargeBytes {
		s.peer.Charge(due)
		s.unmeteredBytes -= due
	}
}

func (s *session) chargeMemory() {
	if held := s.heldBytes + s.decoder.Held() + s.sender.Held(); held != s.chargedBytes {
		s.conn.Charge(held - s.chargedBytes)
		s.chargedBytes = held
	}
}
