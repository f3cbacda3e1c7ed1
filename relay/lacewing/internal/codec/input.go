package codec

import (
	"bytes"
	"encoding/binary"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// An Op is what a client's message asks for.
type Op uint8

// The first five are in the order of the protocol's request types.
const (
	Connect Op = iota
	SetName
	Join
	Leave
	List
	ToServer
	ToChannel
	ToPeer
	UDPHello
	Kick
	Pong
	Implementation
)

// The kinds of message that clients send.
const (
	inRequest = iota
	inServer
	inChannel
	inPeer
	inObjectServer
	inObjectChannel
	inObjectPeer
	inUDPHello
	inChannelMaster
	inPong
	inImplementation
)

const (
	flagHidden, flagAutoClose = 1, 2
	actionKick                = 0
)

// An Input is a client's message. Its Op says which fields count.
type Input struct {
	Op Op
	// Object says that a message's Data is meant to be JSON.
	Object              bool
	Variant, Subchannel uint8
	Hidden, AutoClose   bool
	Channel, Peer       uint16
	// Peers has the ids of several recipients, two bytes each, if Peer is zero. It points into the frame.
	Peers []byte
	// Data is the payload, name, version or implementation. It points into the frame.
	Data []byte
}

// IsMessage reports whether the input carries a game's payload.
func (in *Input) IsMessage() bool { return in.Op >= ToServer && in.Op <= ToPeer }

// Decode reads a frame into in.
func (in *Input) Decode(frame Frame) error {
	*in = Input{Variant: frame.Type & 0x0f}
	switch kind := frame.Type >> 4; kind {
	case inServer, inChannel, inPeer:
		return in.decodeMessage(ToServer+Op(kind-inServer), frame.Body)
	case inObjectServer, inObjectChannel, inObjectPeer:
		in.Object = true
		return in.decodeMessage(ToServer+Op(kind-inObjectServer), frame.Body)
	case inRequest:
		return in.decodeRequest(frame.Body)
	case inChannelMaster:
		return in.decodeKick(frame.Body)
	case inUDPHello:
		in.Op = UDPHello
	case inPong:
		in.Op = Pong
	case inImplementation:
		in.Op, in.Data = Implementation, frame.Body
	default:
		return reason.ProtocolError.Because("there is no message of kind %d", kind)
	}
	return nil
}

func (in *Input) decodeMessage(op Op, body []byte) error {
	routeBytes := 1 + 2*int(op-ToServer)
	if len(body) < routeBytes {
		return tooShort("message", body, routeBytes)
	}
	in.Op = op
	in.Subchannel = body[0]
	in.Data = body[routeBytes:]
	if op != ToServer {
		in.Channel = binary.LittleEndian.Uint16(body[1:])
	}
	if op == ToPeer {
		in.Peer = binary.LittleEndian.Uint16(body[3:])
	}
	return nil
}

// CutRecipients takes the list of recipients off the front of a message to peer 0.
// A list that is cut short is left alone, so the message has no recipient.
func (in *Input) CutRecipients() {
	if in.Op != ToPeer || in.Peer != 0 || len(in.Data) == 0 {
		return
	}
	if end := 1 + 2*int(in.Data[0]); end <= len(in.Data) {
		in.Peers, in.Data = in.Data[1:end], in.Data[end:]
	}
}

func (in *Input) decodeRequest(body []byte) error {
	if len(body) == 0 {
		return tooShort("request", body, 1)
	}
	in.Op = Op(body[0])
	switch in.Op {
	case Connect, SetName:
		in.Data = withoutTerminator(body[1:])
	case Join:
		if len(body) < 2 {
			return tooShort("join request", body, 2)
		}
		in.Hidden = body[1]&flagHidden != 0
		in.AutoClose = body[1]&flagAutoClose != 0
		in.Data = withoutTerminator(body[2:])
	case Leave:
		if len(body) < 3 {
			return tooShort("leave request", body, 3)
		}
		in.Channel = binary.LittleEndian.Uint16(body[1:])
	case List:
	default:
		return reason.ProtocolError.Because("there is no request of type %d", body[0])
	}
	return nil
}

func (in *Input) decodeKick(body []byte) error {
	if len(body) < 5 {
		return tooShort("channel master message", body, 5)
	}
	if body[2] != actionKick {
		return reason.ProtocolError.Because("there is no channel master action %d", body[2])
	}
	in.Op = Kick
	in.Channel = binary.LittleEndian.Uint16(body)
	in.Peer = binary.LittleEndian.Uint16(body[3:])
	return nil
}

// withoutTerminator drops the NUL that some clients put after a string.
func withoutTerminator(text []byte) []byte { return bytes.TrimSuffix(text, []byte{0}) }

func tooShort(what string, body []byte, least int) error {
	return reason.ProtocolError.Because("a %s has %d bytes and needs at least %d", what, len(body), least)
}

// WrongVersion returns why a client that asks for another revision is refused.
func WrongVersion(asked []byte) reason.Reason {
	return reason.WrongVersion.Because("version mismatch: the client speaks %.40q and this server %q", asked, Version)
}
