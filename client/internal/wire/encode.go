package wire

import (
	"encoding/binary"
	"slices"
)

// A Request is the type of a request and of its response.
type Request uint8

// The requests.
const (
	ConnectRequest Request = iota
	NameRequest
	JoinRequest
	LeaveRequest
	ListRequest
)

// A Target says whom a message is for.
type Target uint8

// The targets. Each is also the kind of a binary message from a client.
const (
	ToServer Target = iota + 1
	ToChannel
	ToPeer
)

// The other kinds of message from a client.
const (
	kindRequest        = 0
	kindUDPHello       = 7
	kindChannelMaster  = 8
	kindPong           = 9
	kindImplementation = 10
	// objectOffset leads from the kind of a binary message to that of its object twin.
	objectOffset = 3
)

// Object stands in a variant's place for the JSON of an object message.
const Object = 16

// A Route is where a message goes. Its target decides which ids count.
type Route struct {
	To            Target
	Channel, Peer uint16
	// Peers are the recipients of a message to peer 0, which Bobbin passes to each of them.
	Peers []uint16
}

// MaxRecipients is the most Peers that a [Route] can have.
const MaxRecipients = 255

// RecipientBytes returns how much of the payload the list of Peers takes.
func (r Route) RecipientBytes() int {
	if len(r.Peers) == 0 {
		return 0
	}
	return 1 + 2*len(r.Peers)
}

func request(r Request, fields ...byte) Frame {
	return Frame{Kind: kindRequest, Body: append([]byte{byte(r)}, fields...)}
}

// Connect opens a conversation.
func Connect() Frame { return request(ConnectRequest, []byte("revision 3")...) }

// SetName asks for a name.
func SetName(name string) Frame { return request(NameRequest, []byte(name)...) }

// Join asks to enter a channel.
func Join(name string, flags uint8) Frame {
	return request(JoinRequest, append([]byte{flags}, name...)...)
}

// Leave asks to leave a channel.
func Leave(channel uint16) Frame {
	return request(LeaveRequest, binary.LittleEndian.AppendUint16(nil, channel)...)
}

// List asks for the channels.
func List() Frame { return request(ListRequest) }

// Kick removes a peer from a channel.
func Kick(channel, peer uint16) Frame {
	const actionKick = 0
	body := append(binary.LittleEndian.AppendUint16(nil, channel), actionKick)
	return Frame{Kind: kindChannelMaster, Body: binary.LittleEndian.AppendUint16(body, peer)}
}

// UDPHello asks for a datagram path.
func UDPHello() Frame { return Frame{Kind: kindUDPHello} }

// Pong answers a [Ping].
func Pong() Frame { return Frame{Kind: kindPong} }

// Implementation names the client's software.
func Implementation(name string) Frame { return Frame{Kind: kindImplementation, Body: []byte(name)} }

// Message copies data into a message. The variant is from 0 to 7, or [Object].
func Message(route Route, variant, subchannel uint8, data []byte) Frame {
	body := append(make([]byte, 0, 5+route.RecipientBytes()+len(data)), subchannel)
	if route.To != ToServer {
		body = binary.LittleEndian.AppendUint16(body, route.Channel)
	}
	if route.To == ToPeer {
		body = binary.LittleEndian.AppendUint16(body, route.Peer)
	}
	if len(route.Peers) > 0 {
		body = append(body, byte(len(route.Peers)))
	}
	for _, peer := range route.Peers {
		body = binary.LittleEndian.AppendUint16(body, peer)
	}
	body = append(body, data...)
	if variant == Object {
		return Frame{Kind: uint8(route.To) + objectOffset, Body: body}
	}
	return Frame{Kind: uint8(route.To), Variant: variant, Body: body}
}

// WithChannel returns a leave, a kick, or a channel or peer message for this channel id. It does not change f.
func (f Frame) WithChannel(id uint16) Frame {
	offset := 1 // After the subchannel, or the request's type.
	if f.Kind == kindChannelMaster {
		offset = 0
	}
	if binary.LittleEndian.Uint16(f.Body[offset:]) != id {
		f.Body = slices.Clone(f.Body)
		binary.LittleEndian.PutUint16(f.Body[offset:], id)
	}
	return f
}
