package relay

import (
	"slices"

	"github.com/bobbin-relay/bobbin/relay/channel"
)

// sharedBytes is the size from which one allocation is cheaper than a copy for each recipient.
const sharedBytes = 8 << 10

// A Delivery is a run of messages from one sender, on its way to this node's
// sessions. It is valid only during the call that hands it over.
type Delivery struct {
	To      Target
	Channel Channel
	// From is nil for the server and its backends.
	From     *channel.Member
	Blast    bool
	Messages []Message

	state     *channel.State // nil outside a channel
	encodings []*Encoding    // those past len are spares
}

// A Format is one way to put messages on a wire. Its values must be comparable.
type Format interface {
	// Append encodes one message of the delivery, or appends nothing to leave it out.
	Append(dst []byte, d *Delivery, m *Message) []byte
}

// An Encoding is a delivery in one format.
type Encoding struct {
	format  Format
	bytes   []byte
	ends    []int
	shared  bool
	scratch []byte
}

// All returns the whole run.
func (e *Encoding) All() []byte { return e.bytes }

// At returns the i-th message.
func (e *Encoding) At(i int) []byte {
	if i == 0 {
		return e.bytes[:e.ends[0]:e.ends[0]]
	}
	return e.bytes[e.ends[i-1]:e.ends[i]:e.ends[i]]
}

// Shared reports whether the bytes never change, so that they may be queued without a copy.
func (e *Encoding) Shared() bool { return e.shared }

// Encode runs a format once, however many recipients ask for it.
func (d *Delivery) Encode(format Format) *Encoding {
	for _, e := range d.encodings {
		if e.format == format {
			return e
		}
	}
	e := d.newEncoding()
	const headerBytes = 12 // a guess, which spares the usual case a second allocation
	size := 0
	for i := range d.Messages {
		size += d.Messages[i].size() + headerBytes
	}
	bytes := e.scratch[:0]
	e.shared = size >= sharedBytes
	if e.shared {
		bytes = make([]byte, 0, size)
	}
	for i := range d.Messages {
		bytes = format.Append(bytes, d, &d.Messages[i])
		e.ends = append(e.ends, len(bytes))
	}
	if !e.shared {
		e.scratch = bytes
	}
	e.format, e.bytes = format, slices.Clip(bytes) // set last, so that a panic in the format caches nothing
	return e
}

func (d *Delivery) newEncoding() *Encoding {
	at := len(d.encodings)
	if at == cap(d.encodings) {
		d.encodings = append(d.encodings, nil)
	}
	d.encodings = d.encodings[:at+1]
	if d.encodings[at] == nil {
		d.encodings[at] = new(Encoding)
	}
	return d.encodings[at]
}

// reset drops the messages and keeps the buffers for the next delivery.
func (d *Delivery) reset() {
	for _, e := range d.encodings {
		*e = Encoding{ends: e.ends[:0], scratch: e.scratch}
	}
	clear(d.Messages)
	*d = Delivery{Messages: d.Messages[:0], encodings: d.encodings[:0]}
}

// Topic returns a message's topic, or the one that its subchannel stands for.
func (d *Delivery) Topic(m *Message) string {
	switch {
	case m.HasTopic:
		return m.Topic
	case d.state == nil:
		return new(channel.Rules).Topic(m.Subchannel)
	}
	return d.state.Rules().Topic(m.Subchannel)
}

// Members returns the channel's roster as it stands at this delivery.
func (d *Delivery) Members() []*channel.Member {
	if d.state == nil {
		return nil
	}
	return d.state.Members()
}
