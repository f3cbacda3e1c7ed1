package wire

import (
	"bytes"
	"testing"

	"github.com/bobbin-relay/bobbin/client/internal/wiretest"
)

type object = wiretest.Object

// An outgoing is a message under "encode".
type outgoing struct {
	Type, Name, Data         string
	Hidden, AutoClose, Blast bool
	Channel, Peer            *uint16
	Variant, Subchannel      uint8
}

func TestSharedVectors(t *testing.T) {
	var vectors struct {
		Encode []struct {
			Frame   string
			Message outgoing
		}
		Decode []struct {
			Frame   string
			Message object
		}
		Malformed []string
	}
	wiretest.ReadJSON(t, "../../testdata/wire.json", &vectors)
	if len(vectors.Encode) == 0 || len(vectors.Decode) == 0 || len(vectors.Malformed) == 0 {
		t.Fatal("wire.json lacks a section")
	}
	for _, v := range vectors.Encode {
		if got := v.Message.frame(t).WebSocket(); !bytes.Equal(got, wiretest.Bytes(t, v.Frame)) {
			t.Errorf("got % x, want %s", got, v.Frame)
		}
	}
	for _, v := range vectors.Decode {
		t.Run(v.Frame, func(t *testing.T) {
			decoded, err := decodeSpelled(t, v.Frame)
			if err != nil {
				t.Fatal(err)
			}
			if data, ok := v.Message["data"].(string); ok {
				v.Message["data"] = append([]byte{}, wiretest.Bytes(t, data)...)
			}
			wiretest.SameJSON(t, describe(decoded), v.Message)
		})
	}
	for _, frame := range vectors.Malformed {
		if got, err := decodeSpelled(t, frame); err == nil {
			t.Errorf("%q decodes as %+v", frame, got)
		}
	}
}

func decodeSpelled(t *testing.T, spelled string) (any, error) {
	f, err := ParseWebSocket(wiretest.Bytes(t, spelled))
	if err != nil {
		return nil, err
	}
	return Decode(f)
}

func (m outgoing) frame(t *testing.T) Frame {
	switch m.Type {
	case "connect":
		return Connect()
	case "name":
		return SetName(m.Name)
	case "join":
		var flags uint8
		if m.Hidden {
			flags |= 1
		}
		if m.AutoClose {
			flags |= 2
		}
		return Join(m.Name, flags)
	case "leave":
		return Leave(*m.Channel)
	case "list":
		return List()
	case "kick":
		return Kick(*m.Channel, *m.Peer)
	case "pong":
		return Pong()
	case "implementation":
		return Implementation(m.Name)
	case "data":
		f := Message(m.route(), m.Variant, m.Subchannel, wiretest.Bytes(t, m.Data))
		f.Blast = m.Blast
		return f
	}
	t.Fatalf("unknown message type %q", m.Type)
	return Frame{}
}

func (m outgoing) route() Route {
	switch {
	case m.Peer != nil:
		return Route{To: ToPeer, Channel: *m.Channel, Peer: *m.Peer}
	case m.Channel != nil:
		return Route{To: ToChannel, Channel: *m.Channel}
	}
	return Route{To: ToServer}
}

// describe returns a decoded message as the vectors write it.
func describe(decoded any) object {
	switch m := decoded.(type) {
	case Welcome:
		return object{"type": "connect", "id": m.ID, "welcome": m.Text}
	case Named:
		return object{"type": "name", "name": m.Name}
	case Joined:
		peers := []object{}
		for _, peer := range m.Peers {
			peers = append(peers, describePeer(peer))
		}
		return object{"type": "join", "master": m.Master, "name": m.Name, "channel": m.Channel, "peers": peers}
	case Left:
		return object{"type": "leave", "channel": m.Channel}
	case Listed:
		channels := []object{}
		for _, listing := range m.Channels {
			channels = append(channels, object{"name": listing.Name, "peers": listing.Peers})
		}
		return object{"type": "list", "channels": channels}
	case Denied:
		denied := object{"type": "denied", "request": []string{"connect", "name", "join", "leave"}[m.Request], "text": m.Reason}
		if m.Request == LeaveRequest {
			denied["channel"] = m.Channel
		}
		return denied
	case Data:
		return describeData(m)
	case PeerPresent:
		return object{"type": "peer", "channel": m.Channel, "peer": describePeer(m.Peer)}
	case PeerGone:
		return object{"type": "peerGone", "channel": m.Channel, "id": m.Peer}
	case Ping:
		return object{"type": "ping"}
	}
	return object{"type": "ignored"}
}

func describePeer(p Peer) object { return object{"id": p.ID, "name": p.Name, "master": p.Master} }

func describeData(m Data) object {
	data := object{"type": "data", "private": m.To == ToPeer, "blast": m.Blast, "variant": m.Variant, "subchannel": m.Subchannel, "data": m.Payload}
	if m.To != ToServer {
		data["channel"] = m.Channel
	}
	if !m.FromServer {
		data["peer"] = m.Peer
	}
	return data
}
