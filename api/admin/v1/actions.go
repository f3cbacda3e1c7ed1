package adminv1

import (
	"encoding/json"
	"time"
)

// An Action is the body of a POST to /api/v1/kick, /disconnect, /join, /close, /send, /lock, /unlock or /make-master.
type Action struct {
	Channel string `json:"channel,omitempty"`
	// Peer is a [Peer]'s Key.
	Peer string `json:"peer,omitempty"`
	// Reason tells the affected players why they were kicked, disconnected or removed.
	Reason  string   `json:"reason,omitempty"`
	Message *Message `json:"message,omitempty"`
}

// A Message has exactly one of Text, Number, Binary and Object.
type Message struct {
	// Events have both a Subchannel and a Topic. When sending, a Topic overrides the Subchannel.
	Subchannel uint8  `json:"subchannel,omitempty"`
	Topic      string `json:"topic,omitempty"`
	// Blast messages may be lost.
	Blast bool `json:"blast,omitempty"`

	Text   *string         `json:"text,omitempty"`
	Number *int32          `json:"number,omitempty"`
	Binary []byte          `json:"binary,omitzero"`
	Object json.RawMessage `json:"object,omitempty"`
}

// An Event is one line of GET /api/v1/events.
type Event struct {
	Time time.Time `json:"time"`
	// Type is subscribed, connected, away, resumed, disconnected, joined, left, server_message, channel_message,
	// properties_changed, lock_changed, master_changed, missed, or ended, which is the last.
	// The Peer of master_changed is the new master, if there is one.
	Type      string   `json:"type"`
	Channel   string   `json:"channel,omitempty"`
	Peer      *Peer    `json:"peer,omitempty"`
	Recipient *Peer    `json:"recipient,omitempty"`
	Message   *Message `json:"message,omitempty"`
	// Change is set in properties_changed and lock_changed.
	Change *StateChange `json:"change,omitempty"`
	// Reason is a code, and Detail a sentence.
	Reason string `json:"reason,omitempty"`
	Detail string `json:"detail,omitempty"`
}
