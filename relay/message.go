package relay

import (
	"encoding/binary"
	"errors"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// A Kind says how to read a payload. The values below Object are Lacewing's
// variants; those without a name here pass between its clients.
type Kind uint8

// The kinds that every protocol can tell apart.
const (
	Text   Kind = 0
	Number Kind = 1 // 32 bits, signed, little-endian
	Binary Kind = 2
	Object Kind = 16 // JSON text
)

// String names a kind as the protocols without variants see it.
func (k Kind) String() string {
	switch k {
	case Text:
		return "text"
	case Number:
		return "number"
	case Object:
		return "object"
	}
	return "binary"
}

// A Message is what one client sends to others, in no protocol's format.
type Message struct {
	Kind Kind
	// A sender gives a Subchannel or a Topic. A receiver finds the Subchannel
	// filled in for either, and gets the topic of either from [Delivery.Topic].
	Subchannel uint8
	HasTopic   bool
	Topic      string
	// Extra is for receivers of the sender's own protocol: whatever else it
	// takes to pass the message on unaltered.
	Extra   []byte
	Payload []byte
}

func (m *Message) size() int { return len(m.Topic) + len(m.Extra) + len(m.Payload) }

// A Target says whom a message is for.
type Target uint8

// The values cross the cluster's links, so they are append-only.
const (
	ToChannel Target = iota
	ToPeer
	// ToServer is for what passes between a client and the server, either way.
	ToServer
)

// A Route says where a run of messages goes, and how.
type Route struct {
	To      Target
	Channel ChannelID
	Peer    uint16
	// Peers, if set, takes the place of Peer. Those that are not in the channel are passed over.
	Peers PeerList
	// Blast messages may be lost, and overtake reliable ones.
	Blast bool
	// Echo has the sender receive a channel message too.
	Echo bool
	// OwnProtocol keeps the messages from peers of other protocols, and from backends.
	OwnProtocol bool
}

// A runHeader is a [Route] as all nodes understand it.
type runHeader struct {
	from, to                 channel.PeerKey // zero is the server, and everyone
	several                  keyList         // if to is severalPeers
	protocol                 channel.Protocol
	blast, echo, ownProtocol bool
}

// isFor reports whether a member receives the run.
func (h *runHeader) isFor(member channel.PeerKey, protocol channel.Protocol) bool {
	switch {
	case h.ownProtocol && protocol != h.protocol:
		return false
	case h.to == severalPeers:
		return h.several.has(member)
	case h.to != 0:
		return h.to.SamePeer(member)
	}
	return h.echo || !h.from.SamePeer(member)
}

// reaches reports whether a blast has recipients on a node that has members.
func (h *runHeader) reaches(node uint32) bool {
	return h.to == 0 || h.to.Node() == node || h.several.hasNode(node)
}

// A packed run is its runHeader, then each message: its kind and flags, its
// subchannel, its topic and extra if flagged, and its payload.
const (
	flagBlast, flagEcho, flagOwnProtocol = 1, 2, 4
	kindMask, flagTopic, flagExtra       = 0x1f, 0x20, 0x40
)

func flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func packRun(dst []byte, e runHeader, messages []Message) []byte {
	flags := flag(e.blast, flagBlast) | flag(e.echo, flagEcho) | flag(e.ownProtocol, flagOwnProtocol)
	dst = append(dst, replog.MessageMark, flags, byte(e.protocol))
	dst = binary.AppendUvarint(dst, uint64(e.from))
	dst = binary.AppendUvarint(dst, uint64(e.to))
	if e.to == severalPeers {
		dst = wire.AppendBytes(dst, []byte(e.several))
	}
	for i := range messages {
		m := &messages[i]
		dst = append(dst, byte(m.Kind)&kindMask|flag(m.HasTopic, flagTopic)|flag(len(m.Extra) > 0, flagExtra), m.Subchannel)
		if m.HasTopic {
			dst = wire.AppendBytes(dst, m.Topic)
		}
		if len(m.Extra) > 0 {
			dst = wire.AppendBytes(dst, m.Extra)
		}
		dst = wire.AppendBytes(dst, m.Payload)
	}
	return dst
}

func unpackHeader(r *wire.Reader) (runHeader, error) {
	if r.Byte() != replog.MessageMark {
		return runHeader{}, errors.New("a run of messages lacks its mark")
	}
	flags := r.Byte()
	e := runHeader{blast: flags&flagBlast != 0, echo: flags&flagEcho != 0, ownProtocol: flags&flagOwnProtocol != 0}
	e.protocol = channel.Protocol(r.Byte())
	e.from = channel.PeerKey(r.Uvarint())
	e.to = channel.PeerKey(r.Uvarint())
	if e.to == severalPeers {
		e.several = r.Bytes()
	}
	return e, nil
}

// unpackRun appends the run's messages, which point into it, to dst.
func unpackRun(dst []Message, run []byte, rules *channel.Rules) (runHeader, []Message, error) {
	r := wire.Reader{Rest: run}
	e, err := unpackHeader(&r)
	if err != nil {
		return e, dst, err
	}
	for len(r.Rest) > 0 {
		head := r.Byte()
		dst = append(dst, Message{Kind: Kind(head & kindMask), Subchannel: r.Byte()})
		m := &dst[len(dst)-1]
		if head&flagTopic != 0 {
			m.HasTopic, m.Topic = true, string(r.Bytes())
			m.Subchannel = rules.Subchannel(m.Topic)
		}
		if head&flagExtra != 0 {
			m.Extra = r.Bytes()
		}
		m.Payload = r.Bytes()
	}
	return e, dst, r.Err()
}
