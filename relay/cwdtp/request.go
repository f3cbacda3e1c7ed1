package cwdtp

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	relayPrefix = "relay::"
	// maxRecipients is as many as a Lacewing message can name.
	maxRecipients = 255
	// maxRecipientsBytes leaves room for white space, and bounds what reading the list copies.
	maxRecipientsBytes = 16 * maxRecipients
)

// What a client can ask of the relay.
const (
	nameEvent  = "relay::name"
	tokenEvent = "relay::token"
	joinEvent  = "relay::join"
	leaveEvent = "relay::leave"
	listEvent  = "relay::list"
	kickEvent  = "relay::kick"
	sendEvent  = "relay::send"
)

func requestEvent(kind relay.RequestKind) string {
	return map[relay.RequestKind]string{
		relay.SetNameRequest: nameEvent, relay.TokenRequest: tokenEvent, relay.JoinChannelRequest: joinEvent,
		relay.LeaveRequest: leaveEvent, relay.ListRequest: listEvent, relay.KickRequest: kickEvent,
	}[kind]
}

func (s *session) request(m codec.Message) {
	s.mu.Lock()
	s.quiet = false // the application knows of the relay
	s.mu.Unlock()
	if m.Event != sendEvent {
		s.run.Flush()
	}
	if err := s.dispatchRequest(m.Event, &arguments{rest: m.Data}); err != nil {
		s.dropMalformed(m.Event, reason.Of(err, reason.ProtocolError))
	}
}

func (s *session) dispatchRequest(event string, args *arguments) error {
	if request := strings.TrimPrefix(event, relayPrefix); notice.IsChannelRequest(request) {
		if ahead := *args; notice.IsCall(request, ahead.next()) {
			return s.call(request, args)
		}
	}
	switch event {
	case nameEvent:
		if name := args.text("the name"); args.err == nil {
			s.peer.SetName(relay.NameRequest{Name: name})
		}
	case tokenEvent:
		if token := args.text("the token"); args.err == nil {
			s.peer.SetToken(token)
		}
	case joinEvent:
		var options struct{ Hidden, AutoClose bool }
		name := args.text("the channel")
		args.options("the second argument", &options)
		if args.err == nil {
			s.peer.Join(relay.JoinRequest{Name: name, Hidden: options.Hidden, AutoClose: options.AutoClose})
		}
	case leaveEvent:
		if name := args.optionalText("the channel"); args.err == nil {
			s.peer.Leave(s.channelID(name))
		}
	case kickEvent:
		if peer, name := args.peerID(args.next()), args.optionalText("the channel"); args.err == nil {
			s.peer.Kick(s.channelID(name), peer)
		}
	case listEvent:
		s.peer.List()
	case sendEvent:
		if to, event := args.address(), args.text("the event's name"); args.err == nil {
			s.emit(sendEvent, to, event, args.rest)
		}
	default:
		return reason.Unsupported.Because("the relay has no request %.64q", event)
	}
	return args.err
}

// call passes on a request of docs/reference/protocols/channels.md.
func (s *session) call(request string, args *arguments) error {
	text := args.next()
	if len(text) == 0 || !codec.IsEmptyArray(args.rest) {
		return reason.InvalidRequest.Because("the request takes one object, with an id")
	}
	call, _, refusal := notice.CallByName(s.peer, &s.seats, request, text)
	if !refusal.IsZero() {
		return refusal
	}
	s.meter.Add(-len(text)) // the call charges for it
	call.Run()
	return nil
}

// arguments reads a request's arguments in order, and keeps the first error.
type arguments struct {
	rest []byte
	err  error
}

// next returns nothing for a missing argument, and for null, which is how JavaScript sends undefined.
func (a *arguments) next() (value []byte) {
	value, a.rest = codec.CutArgument(a.rest)
	if string(value) == "null" {
		return nil
	}
	return value
}

func (a *arguments) fail(err error) {
	if a.err == nil {
		a.err = err
	}
}

func (a *arguments) text(what string) string {
	text, ok := codec.String(a.next())
	if !ok {
		a.fail(fmt.Errorf("%s must be a string", what))
	}
	return text
}

func (a *arguments) optionalText(what string) string {
	if ahead := *a; len(ahead.next()) == 0 {
		return ""
	}
	return a.text(what)
}

func (a *arguments) peerID(value []byte) uint16 {
	id, err := strconv.ParseUint(string(value), 10, 16)
	if err != nil {
		a.fail(errors.New("the peer must be an id from 0 to 65535"))
	}
	return uint16(id)
}

// peerList reads a JSON array.
func (a *arguments) peerList(array []byte) relay.PeerList {
	var ids []uint16
	for !codec.IsEmptyArray(array) && len(ids) <= maxRecipients && len(array) <= maxRecipientsBytes {
		var value []byte
		value, array = codec.CutArgument(array)
		ids = append(ids, a.peerID(value))
	}
	if len(ids) == 0 || len(ids) > maxRecipients {
		a.fail(fmt.Errorf("a list of peers must have 1 to %d ids", maxRecipients))
	}
	return relay.PeerListOf(ids...)
}

func (a *arguments) options(what string, into any) {
	if value := a.next(); len(value) > 0 {
		if err := codec.DecodeStrictly(value, into); err != nil {
			a.fail(fmt.Errorf("%s is wrong: %w", what, err))
		}
	}
}

func (a *arguments) address() address {
	var fields struct {
		Channel       string
		Peer          json.RawMessage // raw, so that null is an error and does not mean the whole channel
		Server, Blast bool
	}
	a.options("the address", &fields)
	to := address{channel: fields.Channel, route: relay.Route{Blast: fields.Blast}}
	switch {
	case fields.Server && (fields.Peer != nil || fields.Channel != ""):
		a.fail(errors.New("an event for the server has no peer or channel"))
	case fields.Server:
		to.route.To = relay.ToServer
	case fields.Peer != nil && fields.Peer[0] == '[':
		to.route.To, to.route.Peers = relay.ToPeer, a.peerList(fields.Peer)
	case fields.Peer != nil:
		to.route.To, to.route.Peer = relay.ToPeer, a.peerID(fields.Peer)
	}
	return to
}
