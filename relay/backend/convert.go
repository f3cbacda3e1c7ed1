package backend

import (
	"bytes"
	"encoding/binary"
	"math"

	"google.golang.org/protobuf/types/known/timestamppb"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/control"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Every string from a client goes through channel.UTF8 here. Protobuf refuses a string
// that is not UTF-8, so a single one would fail a whole batch of events or end a stream.

func peerOf(info relay.PeerInfo, node string) *backendv1.Peer {
	peer := &backendv1.Peer{
		Id: uint32(info.ID), Name: channel.UTF8(info.Name), Protocol: info.Protocol.String(),
		Address: info.Addr.String(), Node: node, Since: timestamppb.New(info.Since), Resumable: info.Resumable,
		Subject: channel.UTF8(info.Holder.Subject), Claims: channel.UTF8(info.Holder.Claims),
		ClaimsTruncated: info.Holder.ClaimsTruncated, NameVerified: info.NameVerified,
	}
	if info.Key != 0 {
		peer.Key = control.FormatPeerKey(info.Key)
	}
	return peer
}

func memberOf(m *channel.Member) *backendv1.Peer {
	if m == nil {
		return nil
	}
	return &backendv1.Peer{Key: control.FormatPeerKey(m.Identity()), Id: uint32(m.ID), Name: channel.UTF8(m.Name), Protocol: m.Protocol.String()}
}

func reasonOf(why reason.Reason) *backendv1.Reason {
	return &backendv1.Reason{Code: string(why.Code), Text: channel.UTF8(why.Text)}
}

// messageOf copies the payload, because the hub reuses its buffer.
func messageOf(m *relay.Message, topic string, blast bool) *backendv1.Message {
	out := &backendv1.Message{Subchannel: uint32(m.Subchannel), Topic: channel.UTF8(topic), Blast: blast}
	switch {
	case m.Kind == relay.Text:
		out.Payload = &backendv1.Message_Text{Text: channel.UTF8(string(m.Payload))}
	case m.Kind == relay.Object:
		out.Payload = &backendv1.Message_Object{Object: channel.UTF8(string(m.Payload))}
	case m.Kind == relay.Number && len(m.Payload) == 4:
		out.Payload = &backendv1.Message_Number{Number: int32(binary.LittleEndian.Uint32(m.Payload))}
	default:
		out.Payload = &backendv1.Message_Binary{Binary: bytes.Clone(m.Payload)}
	}
	return out
}

func relayMessage(given *backendv1.Message) (relay.Message, error) {
	m := relay.Message{Subchannel: uint8(given.GetSubchannel()), Topic: given.GetTopic(), HasTopic: given.GetTopic() != ""}
	if given.GetSubchannel() > math.MaxUint8 {
		return m, reason.InvalidRequest.Because("the subchannel must be from 0 to %d", math.MaxUint8)
	}
	switch payload := given.GetPayload().(type) {
	case *backendv1.Message_Text:
		m.Kind, m.Payload = relay.Text, []byte(payload.Text)
	case *backendv1.Message_Number:
		m.Kind, m.Payload = relay.Number, binary.LittleEndian.AppendUint32(nil, uint32(payload.Number))
	case *backendv1.Message_Binary:
		m.Kind, m.Payload = relay.Binary, payload.Binary
	case *backendv1.Message_Object:
		m.Kind, m.Payload = relay.Object, []byte(payload.Object)
	default:
		return m, reason.InvalidRequest.Because("the message needs one of text, number, binary and object")
	}
	return m, nil
}
