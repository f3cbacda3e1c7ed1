package codec

import (
	"encoding/binary"
	"iter"
	"math"
)

// The kinds of message that the server sends.
const (
	outResponse = iota
	outServer
	outChannel
	outPeer
	outServerChannel
	outObjectServer
	outObjectChannel
	outObjectPeer
	outObjectServerChannel
	outRoster
	outUDPWelcome
	outPing
	outImplementationRequest
)

// A Peer is a member of a channel.
type Peer struct {
	ID     uint16
	Master bool
	Name   string
}

func (f Framing) response(dst []byte, request Op, accepted bool) builder {
	return f.begin(dst, outResponse).u8(uint8(request)).flag(accepted)
}

// Connected accepts a Connect.
func (f Framing) Connected(dst []byte, id uint16, welcome string) []byte {
	return f.response(dst, Connect, true).u16(id).text(welcome).end()
}

// ConnectDenied refuses a Connect.
func (f Framing) ConnectDenied(dst []byte, why string) []byte {
	return f.response(dst, Connect, false).text(why).end()
}

// Named accepts a SetName.
func (f Framing) Named(dst []byte, name string) []byte {
	return f.response(dst, SetName, true).name(name).end()
}

// NameDenied refuses a SetName.
func (f Framing) NameDenied(dst []byte, name, why string) []byte {
	return f.response(dst, SetName, false).name(name).text(why).end()
}

// Joined accepts a Join, and lists the other members.
func (f Framing) Joined(dst []byte, channel uint16, name string, master bool, others iter.Seq[Peer]) []byte {
	b := f.response(dst, Join, true).flag(master).name(name).u16(channel)
	for peer := range others {
		b = b.openGroup().u16(peer.ID).flag(peer.Master).name(peer.Name).closeGroup()
	}
	return b.end()
}

// JoinDenied refuses a Join.
func (f Framing) JoinDenied(dst []byte, name, why string) []byte {
	return f.response(dst, Join, false).name(name).text(why).end()
}

// Left accepts a Leave, or tells of one that the client did not ask for.
func (f Framing) Left(dst []byte, channel uint16) []byte {
	return f.response(dst, Leave, true).u16(channel).end()
}

// LeaveDenied refuses a Leave.
func (f Framing) LeaveDenied(dst []byte, channel uint16, why string) []byte {
	return f.response(dst, Leave, false).u16(channel).text(why).end()
}

// Listed answers a List with each channel's name and size. There is no denial:
// one makes Bluewing misread the rest of its stream.
func (f Framing) Listed(dst []byte, channels iter.Seq2[string, int]) []byte {
	b := f.response(dst, List, true)
	for name, peers := range channels {
		b = b.openGroup().u16(uint16(min(peers, math.MaxUint16))).name(name).closeGroup()
	}
	return b.end()
}

// PeerPresent tells of a peer that has joined or changed.
func (f Framing) PeerPresent(dst []byte, channel uint16, peer Peer) []byte {
	return f.begin(dst, outRoster).u16(channel).u16(peer.ID).flag(peer.Master).text(peer.Name).end()
}

// PeerLeft tells of a peer that has left.
func (f Framing) PeerLeft(dst []byte, channel, peer uint16) []byte {
	return f.begin(dst, outRoster).u16(channel).u16(peer).end()
}

// UDPWelcome answers a UDPHello.
func (f Framing) UDPWelcome(dst []byte) []byte { return f.begin(dst, outUDPWelcome).end() }

// Ping asks for a Pong.
func (f Framing) Ping(dst []byte) []byte { return f.begin(dst, outPing).end() }

// ImplementationRequest asks the client what it is.
func (f Framing) ImplementationRequest(dst []byte) []byte {
	return f.begin(dst, outImplementationRequest).end()
}

// An Origin says where a message comes from. The values are the kinds of its binary form.
type Origin uint8

// The origins.
const (
	FromServer          Origin = outServer
	FromChannel         Origin = outChannel
	FromPeer            Origin = outPeer
	FromServerToChannel Origin = outServerChannel
)

// A Message is a payload on its way to a client.
type Message struct {
	Origin Origin
	// Object says that the payload is valid JSON, to be sent as such.
	Object bool
	// Blast counts on WebSocket only.
	Blast               bool
	Variant, Subchannel uint8
	Channel, Sender     uint16
	Payload             []byte
}

// Message relays a payload. In the [JSON] framing it must be an object message.
func (f Framing) Message(dst []byte, m *Message) []byte {
	kind, ids := byte(m.Origin), []uint16{m.Channel, m.Sender}
	switch m.Origin {
	case FromServer:
		ids = nil
	case FromServerToChannel:
		ids = ids[:1]
	}
	if m.Object {
		kind += outObjectServer - outServer
	}
	if f == JSON {
		b := f.begin(dst, kind).u8(m.Subchannel)
		for _, id := range ids {
			b = b.u16(id)
		}
		return append(append(b.bytes, m.Payload...), ']', ',')
	}
	// A builder would have to move the payload to insert the header.
	typ := kind<<4 | m.Variant
	if m.Blast && f == WebSocket {
		typ |= BlastBit
	}
	dst = append(f.appendHeader(dst, typ, 1+2*len(ids)+len(m.Payload)), m.Subchannel)
	for _, id := range ids {
		dst = binary.LittleEndian.AppendUint16(dst, id)
	}
	return append(dst, m.Payload...)
}
