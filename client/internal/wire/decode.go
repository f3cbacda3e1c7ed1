package wire

import (
	"encoding/binary"
	"fmt"
)

// The kinds of message from the relay. Kinds 5 to 8 are the object twins of 1 to 4.
const (
	kindResponse = iota
	kindFromServer
	kindFromChannel
	kindFromPeer
	kindServerToChannel
	kindPeer = iota + 4
	kindUDPWelcome
	kindPing
	kindImplementationRequest
)

type (
	// Welcome accepts a Connect.
	Welcome struct {
		ID   uint16
		Text string
	}
	// Named accepts a SetName.
	Named struct{ Name string }
	// Joined seats the client in a channel.
	Joined struct {
		Channel uint16
		Name    string
		Master  bool
		Peers   []Peer
	}
	// Left takes the client out of a channel.
	Left struct{ Channel uint16 }
	// Listed answers a List.
	Listed struct{ Channels []Listing }
	// Denied refuses a request. Channel is set for a Leave.
	Denied struct {
		Request Request
		Channel uint16
		Reason  string
	}
	// Data is a message for the game.
	Data struct {
		To                  Target
		FromServer, Blast   bool
		Channel, Peer       uint16
		Variant, Subchannel uint8
		Payload             []byte
	}
	// PeerPresent announces a peer, or a change to one.
	PeerPresent struct {
		Channel uint16
		Peer    Peer
	}
	// PeerGone says that a peer has left.
	PeerGone struct{ Channel, Peer uint16 }
	// UDPWelcome answers a UDPHello.
	UDPWelcome struct{}
	// Ping wants a Pong.
	Ping struct{}
	// ImplementationRequest wants an Implementation.
	ImplementationRequest struct{}

	// A Peer is another member of a channel.
	Peer struct {
		ID     uint16
		Name   string
		Master bool
	}
	// A Listing is one channel of a list.
	Listing struct {
		Name  string
		Peers int
	}
)

// Decode returns what a frame from the relay says, as one of this file's
// types, or nil for a kind from a later revision.
func Decode(f Frame) (any, error) {
	r := &fields{rest: f.Body}
	decoded := decode(f, r)
	if r.short {
		return nil, fmt.Errorf("a message of kind %d ends early, after %d bytes", f.Kind, len(f.Body))
	}
	return decoded, nil
}

func decode(f Frame, r *fields) any {
	switch {
	case f.Kind == kindResponse:
		return decodeResponse(r)
	case f.Kind <= kindServerToChannel:
		return decodeData(f.Kind, f.Variant, f.Blast, r)
	case f.Kind < kindPeer:
		return decodeData(f.Kind-kindServerToChannel, Object, f.Blast, r)
	case f.Kind == kindPeer:
		return decodePeer(r)
	case f.Kind == kindUDPWelcome:
		return UDPWelcome{}
	case f.Kind == kindPing:
		return Ping{}
	case f.Kind == kindImplementationRequest:
		return ImplementationRequest{}
	}
	return nil
}

func decodeResponse(r *fields) any {
	request, accepted := Request(r.u8()), r.u8() != 0
	if !accepted {
		return decodeDenial(request, r)
	}
	switch request {
	case ConnectRequest:
		return Welcome{ID: r.u16(), Text: string(r.remainder())}
	case NameRequest:
		return Named{Name: r.str8()}
	case JoinRequest:
		joined := Joined{Master: r.master(), Name: r.str8(), Channel: r.u16()}
		for len(r.rest) > 0 {
			joined.Peers = append(joined.Peers, Peer{ID: r.u16(), Master: r.master(), Name: r.str8()})
		}
		return joined
	case LeaveRequest:
		return Left{Channel: r.u16()}
	case ListRequest:
		var listed Listed
		for len(r.rest) > 0 {
			listed.Channels = append(listed.Channels, Listing{Peers: int(r.u16()), Name: r.str8()})
		}
		return listed
	}
	return nil
}

func decodeDenial(request Request, r *fields) Denied {
	denied := Denied{Request: request}
	switch request {
	case NameRequest, JoinRequest:
		r.str8()
	case LeaveRequest:
		denied.Channel = r.u16()
	}
	denied.Reason = string(r.remainder())
	return denied
}

func decodeData(kind, variant uint8, blast bool, r *fields) Data {
	d := Data{Variant: variant, Blast: blast, Subchannel: r.u8()}
	switch kind {
	case kindFromServer:
		d.To, d.FromServer = ToServer, true
	case kindServerToChannel:
		d.To = ToChannel
		d.FromServer = true
		d.Channel = r.u16()
	case kindFromChannel:
		d.To = ToChannel
		d.Channel = r.u16()
		d.Peer = r.u16()
	case kindFromPeer:
		d.To = ToPeer
		d.Channel = r.u16()
		d.Peer = r.u16()
	}
	d.Payload = r.remainder()
	return d
}

func decodePeer(r *fields) any {
	channel, id := r.u16(), r.u16()
	if len(r.rest) == 0 {
		return PeerGone{Channel: channel, Peer: id}
	}
	return PeerPresent{Channel: channel, Peer: Peer{ID: id, Master: r.master(), Name: string(r.remainder())}}
}

// fields reads a body. Past the end it yields zeros and sets short.
type fields struct {
	rest  []byte
	short bool
}

func (r *fields) take(n int) []byte {
	if n > len(r.rest) {
		r.rest, r.short = nil, true
		return make([]byte, n)
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *fields) u8() uint8         { return r.take(1)[0] }
func (r *fields) u16() uint16       { return binary.LittleEndian.Uint16(r.take(2)) }
func (r *fields) str8() string      { return string(r.take(int(r.u8()))) }
func (r *fields) master() bool      { return r.u8()&1 != 0 }
func (r *fields) remainder() []byte { return r.take(len(r.rest)) }
