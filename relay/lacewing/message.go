package lacewing

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const numberBytes = 4

func routeOf(in *codec.Input, blast bool) relay.Route {
	route := relay.Route{To: relay.ToChannel, Channel: relay.ChannelID(in.Channel), Peer: in.Peer, Blast: blast}
	switch in.Op {
	case codec.ToPeer:
		route.To = relay.ToPeer
		route.Peers = relay.PeerList(in.Peers)
	case codec.ToServer:
		route.To = relay.ToServer
	}
	return route
}

// messageOf converts a client's message for the hub, or returns why it is invalid.
func messageOf(in *codec.Input) (relay.Message, reason.Reason) {
	m := relay.Message{Kind: relay.Kind(in.Variant), Subchannel: in.Subchannel, Payload: in.Data}
	switch {
	case in.Variant >= codec.BlastBit:
		return m, reason.InvalidMessage.Because("variant %d has the bit that marks a blast; use 0 to 7", in.Variant)
	case in.Object:
		if err := codec.CheckJSON(in.Data); err != nil {
			return m, reason.Of(err, reason.InvalidMessage)
		}
		m.Kind = relay.Object
		if in.Variant != 0 {
			m.Extra = []byte{in.Variant}
		}
	case m.Kind == relay.Number && len(in.Data) != numberBytes:
		return m, reason.InvalidMessage.Because("a number has %d bytes, not %d", numberBytes, len(in.Data))
	}
	return m, reason.Reason{}
}

// outgoing converts a delivered message for a client. It reports false if the client must not get it.
func outgoing(d *relay.Delivery, m *relay.Message, takesObjects bool) (out codec.Message, ok bool) {
	out = codec.Message{Origin: originOf(d), Blast: d.Blast, Subchannel: m.Subchannel, Channel: uint16(d.Channel.ID), Payload: m.Payload}
	if d.From != nil {
		out.Sender = d.From.ID
	}
	switch {
	case m.Kind != relay.Object:
		out.Variant = uint8(m.Kind)
	case takesObjects:
		out.Object = true
		if len(m.Extra) == 1 && d.From != nil && d.From.Protocol == channel.Lacewing {
			out.Variant = m.Extra[0]
		}
	}
	posesAsNotice := out.Origin == codec.FromServer && out.Subchannel == relaySubchannel
	return out, out.Variant < codec.BlastBit && !posesAsNotice
}

func originOf(d *relay.Delivery) codec.Origin {
	switch {
	case d.To == relay.ToServer:
		return codec.FromServer
	case d.From == nil:
		return codec.FromServerToChannel
	case d.To == relay.ToPeer:
		return codec.FromPeer
	}
	return codec.FromChannel
}
