package admin

import (
	"encoding/json"
	"net/http"
	"strings"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/relay/backend"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// events streams a line of JSON for each event. It joins no group, so it takes nothing from backends.
func (a *api) events(w http.ResponseWriter, r *http.Request) {
	subscription, err := a.subscribe(r)
	if err != nil {
		writeError(w, err)
		return
	}
	defer subscription.Close()
	w.Header().Set("Content-Type", "application/x-ndjson")
	connection, encoder := http.NewResponseController(w), json.NewEncoder(w)
	write := func(line adminv1.Event) bool {
		return connection.SetWriteDeadline(time.Now().Add(ioTimeout)) == nil && encoder.Encode(line) == nil && connection.Flush() == nil
	}
	for r.Method != http.MethodHead {
		event, err := subscription.Next(r.Context())
		if err != nil {
			why := reason.Of(err, "")
			write(adminv1.Event{Time: time.Now(), Type: "ended", Reason: string(why.Code), Detail: why.Text})
			return
		}
		if !write(eventOf(event)) {
			return
		}
	}
}

func (a *api) subscribe(r *http.Request) (*backend.Subscription, error) {
	var feeds string
	request := new(backendv1.SubscribeRequest)
	if err := (parameters{"prefix": &request.ChannelPrefix, "feeds": &feeds}).read(r); err != nil {
		return nil, err
	}
	for _, name := range strings.FieldsFunc(feeds, func(r rune) bool { return r == ',' }) {
		feed := backendv1.Feed_value["FEED_"+strings.ToUpper(name)]
		if feed == 0 {
			return nil, reason.InvalidRequest.Because("there is no feed %q; there are connections, membership, server_messages, channel_messages and channel_state", name)
		}
		request.Feeds = append(request.Feeds, backendv1.Feed(feed))
	}
	return a.broker.Subscribe(r.Context(), request)
}

func eventOf(event *backendv1.Event) adminv1.Event {
	e := adminv1.Event{Time: event.GetTime().AsTime()}
	var why *backendv1.Reason
	switch kind := event.GetKind().(type) {
	case *backendv1.Event_Subscribed:
		e.Type = "subscribed"
	case *backendv1.Event_Missed:
		e.Type, why = "missed", &backendv1.Reason{Text: kind.Missed.GetCause()}
	case *backendv1.Event_Connected:
		e.Type, e.Peer = "connected", peerOf(kind.Connected.GetPeer())
	case *backendv1.Event_Away:
		e.Type, e.Peer = "away", peerOf(kind.Away.GetPeer())
	case *backendv1.Event_Resumed:
		e.Type, e.Peer = "resumed", peerOf(kind.Resumed.GetPeer())
	case *backendv1.Event_Disconnected:
		e.Type = "disconnected"
		e.Peer = peerOf(kind.Disconnected.GetPeer())
		why = kind.Disconnected.GetReason()
	case *backendv1.Event_Joined:
		e.Type = "joined"
		e.Channel = kind.Joined.GetChannel()
		e.Peer = peerOf(kind.Joined.GetPeer())
	case *backendv1.Event_Left:
		e.Type = "left"
		e.Channel = kind.Left.GetChannel()
		e.Peer = peerOf(kind.Left.GetPeer())
		why = kind.Left.GetReason()
	case *backendv1.Event_ServerMessage:
		e.Type = "server_message"
		e.Peer = peerOf(kind.ServerMessage.GetPeer())
		e.Message = messageOf(kind.ServerMessage.GetMessage())
	case *backendv1.Event_ChannelMessage:
		m := kind.ChannelMessage
		e.Type = "channel_message"
		e.Channel = m.GetChannel()
		e.Message = messageOf(m.GetMessage())
		e.Peer, e.Recipient = peerOf(m.GetPeer()), peerOf(m.GetRecipient())
	case *backendv1.Event_PropertiesChanged:
		write := kind.PropertiesChanged
		e.Type = "properties_changed"
		e.Channel = write.GetChannel()
		e.Peer = peerOf(write.GetPeer())
		e.Change = &adminv1.StateChange{Properties: json.RawMessage(write.GetChanges()), Writer: peerOf(write.GetWriter())}
	case *backendv1.Event_LockChanged:
		e.Type = "lock_changed"
		e.Channel = kind.LockChanged.GetChannel()
		e.Change = &adminv1.StateChange{Locked: new(kind.LockChanged.GetLocked())}
	case *backendv1.Event_MasterChanged:
		e.Type = "master_changed"
		e.Channel = kind.MasterChanged.GetChannel()
		e.Peer = peerOf(kind.MasterChanged.GetMaster())
	}
	e.Reason, e.Detail = why.GetCode(), why.GetText()
	return e
}

func peerOf(p *backendv1.Peer) *adminv1.Peer {
	if p == nil {
		return nil
	}
	peer := &adminv1.Peer{
		Key: p.GetKey(), ID: uint16(p.GetId()), Name: p.GetName(), Protocol: p.GetProtocol(),
		Address: p.GetAddress(), Node: p.GetNode(), Resumable: p.GetResumable(), Away: p.GetAway(),
		Subject: p.GetSubject(), Claims: json.RawMessage(p.GetClaims()), ClaimsTruncated: p.GetClaimsTruncated(), NameVerified: p.GetNameVerified(),
	}
	if p.GetSince() != nil {
		peer.Since = p.GetSince().AsTime()
	}
	return peer
}

func messageOf(m *backendv1.Message) *adminv1.Message {
	message := &adminv1.Message{Subchannel: uint8(m.GetSubchannel()), Topic: m.GetTopic(), Blast: m.GetBlast()}
	switch payload := m.GetPayload().(type) {
	case *backendv1.Message_Text:
		message.Text = &payload.Text
	case *backendv1.Message_Number:
		message.Number = &payload.Number
	case *backendv1.Message_Object:
		if object := []byte(payload.Object); json.Valid(object) {
			message.Object = object
		} else { // invalid JSON from a client would fail the encoder and end the stream
			message.Text = &payload.Object
		}
	default:
		message.Binary = append([]byte{}, m.GetBinary()...)
	}
	return message
}
