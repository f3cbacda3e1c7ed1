package client_test

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/internal/wiretest"
)

// This file maps the scenarios' calls and events to the Go client's.

type callArguments struct {
	Name, Token, Kind string
	AutoClose         bool
	Value             any
	Subchannel        uint8
	Peer              *uint16
}

func (r *runner) call(name string, args callArguments) error {
	ctx := r.t.Context()
	switch name {
	case "connect":
		c, err := client.Dial(ctx, "relay", r.options)
		if err == nil {
			r.client = c
			go r.recordEvents(c)
		}
		return err
	case "setToken":
		return r.client.SetToken(ctx, args.Token)
	case "join":
		var flags client.JoinFlag
		if args.AutoClose {
			flags = client.AutoClose
		}
		ch, err := r.client.Join(ctx, args.Name, flags)
		if err == nil {
			r.channel = ch
		}
		return err
	case "close":
		r.client.Close()
		return nil
	case "list":
		_, err := r.client.List(ctx)
		return err
	case "blast":
		return r.channel.Blast(r.message(args))
	case "sendToServer":
		return r.client.SendToServer(ctx, r.message(args))
	case "leave":
		return r.channel.Leave(ctx)
	case "kick":
		return r.channel.Kick(ctx, *args.Peer)
	case "send":
		if args.Peer != nil {
			return r.channel.SendTo(ctx, *args.Peer, r.message(args))
		}
		return r.channel.Send(ctx, r.message(args))
	}
	panic("unknown call " + name)
}

func (r *runner) message(args callArguments) client.Message {
	switch args.Kind {
	case "text":
		return client.Text(args.Subchannel, args.Value.(string))
	case "number":
		return client.Number(args.Subchannel, int32(args.Value.(float64)))
	case "binary":
		return client.Binary(args.Subchannel, wiretest.Bytes(r.t, args.Value.(string)))
	case "json":
		return client.JSON(args.Subchannel, must(json.Marshal(args.Value)))
	}
	panic("unknown kind " + args.Kind)
}

func (r *runner) recordEvents(c *client.Client) {
	for event := range c.Events() {
		fields := describeEvent(event)
		for key, value := range fields {
			if ch, ok := value.(*client.Channel); ok && ch != nil {
				fields[key] = ch.Name()
			} else if ok || key != "value" && (value == "" || value == false || value == 0) {
				delete(fields, key)
			}
		}
		r.events <- fields
	}
	r.events <- wiretest.Object{"type": "closed", "code": errorCode(c.Err())}
}

func describeEvent(event client.Event) wiretest.Object {
	switch e := event.(type) {
	case client.Received:
		kind, value := describePayload(e.Message)
		return wiretest.Object{
			"type": "message", "channel": e.Channel, "from": e.From.Name, "private": e.Private,
			"subchannel": e.Subchannel, "kind": kind, "value": value,
		}
	case client.Joined:
		names := []string{}
		for _, peer := range e.Peers {
			names = append(names, describePeer(peer))
		}
		return wiretest.Object{"type": "joined", "channel": e.Channel, "peers": names}
	case client.Left:
		return wiretest.Object{"type": "left", "channel": e.Channel, "code": e.Reason.Code}
	case client.PeerJoined:
		return wiretest.Object{"type": "peerJoined", "channel": e.Channel, "peer": describePeer(e.Peer)}
	case client.PeerRenamed:
		return wiretest.Object{"type": "peerRenamed", "channel": e.Channel, "peer": describePeer(e.Peer), "oldName": e.OldName}
	case client.PeerLeft:
		return wiretest.Object{"type": "peerLeft", "channel": e.Channel, "peer": describePeer(e.Peer)}
	case client.PeerAway:
		return wiretest.Object{"type": "peerAway", "channel": e.Channel, "peer": describePeer(e.Peer)}
	case client.PeerBack:
		return wiretest.Object{"type": "peerBack", "channel": e.Channel, "peer": describePeer(e.Peer)}
	case client.Interrupted:
		return wiretest.Object{"type": "interrupted", "code": errorCode(e.Err)}
	case client.Resumed:
		missed := []string{}
		for _, ch := range e.Missed {
			missed = append(missed, ch.Name())
		}
		return wiretest.Object{"type": "resumed", "missed": missed}
	case client.MasterChanged:
		return wiretest.Object{"type": "masterChanged", "channel": e.Channel, "master": e.Master.Name}
	case client.Refused:
		return wiretest.Object{"type": "refused", "channel": e.Channel, "request": e.Request, "code": e.Reason.Code}
	case client.Disconnected:
		return wiretest.Object{"type": "disconnected", "code": errorCode(e.Err), "unconfirmed": e.Unconfirmed}
	case client.Reconnected:
		return wiretest.Object{"type": "reconnected"}
	}
	return wiretest.Object{"type": fmt.Sprintf("%T", event)}
}

func describePeer(peer client.Peer) string {
	if peer.Away {
		return peer.Name + " (away)"
	}
	return peer.Name
}

func describePayload(m client.Message) (kind string, value any) {
	if n, ok := m.Number(); ok {
		return "number", n
	}
	if m.Kind == client.KindText {
		return "text", m.Text()
	}
	if m.Kind == client.KindJSON && json.Unmarshal(m.Data, &value) == nil {
		return "json", value
	}
	return "binary", fmt.Sprintf("% x", m.Data)
}

func errorCode(err error) string {
	why, refused := errors.AsType[client.Reason](err)
	switch {
	case why.Code != "":
		return why.Code
	case refused:
		return "refused"
	case errors.Is(err, client.ErrClosed):
		return "closed"
	case errors.Is(err, client.ErrSilent):
		return "timeout"
	case errors.Is(err, client.ErrLeft):
		return "left"
	case errors.Is(err, client.ErrDisconnected):
		return "disconnected"
	}
	return "other"
}
