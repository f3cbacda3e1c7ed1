package admin

import (
	"context"
	"encoding/binary"
	"io"
	"mime"
	"net/http"
	"strings"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/control"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// An action reads a request's body. It returns what the log is to say of it, and the function that carries it out.
type action func(body io.Reader) (about adminv1.Action, run func(context.Context) error, err error)

// actions returns those whose body is an [adminv1.Action].
func (a *api) actions() map[string]action {
	return map[string]action{
		"kick": withFields("channel peer reason", func(ctx context.Context, b adminv1.Action) error {
			return a.control.Kick(ctx, b.Channel, b.Peer, b.Reason)
		}),
		"disconnect": withFields("peer reason", func(ctx context.Context, b adminv1.Action) error {
			return a.control.Disconnect(ctx, b.Peer, b.Reason)
		}),
		"join": withFields("channel peer", func(ctx context.Context, b adminv1.Action) error {
			return a.control.Join(ctx, b.Channel, b.Peer)
		}),
		"close": withFields("channel reason", func(ctx context.Context, b adminv1.Action) error {
			return a.control.Close(ctx, b.Channel, b.Reason)
		}),
		"lock": withFields("channel", func(ctx context.Context, b adminv1.Action) error {
			return a.control.SetLocked(ctx, b.Channel, true)
		}),
		"unlock": withFields("channel", func(ctx context.Context, b adminv1.Action) error {
			return a.control.SetLocked(ctx, b.Channel, false)
		}),
		"make-master": withFields("channel peer", func(ctx context.Context, b adminv1.Action) error {
			return a.control.SetMaster(ctx, b.Channel, b.Peer)
		}),
		"send": withFields("channel peer message", a.send),
	}
}

// withFields returns an action whose body is an [adminv1.Action] with no other fields than these.
func withFields(fields string, run func(context.Context, adminv1.Action) error) action {
	return func(body io.Reader) (adminv1.Action, func(context.Context) error, error) {
		b, err := readAction(body, strings.Fields(fields))
		return b, func(ctx context.Context) error { return run(ctx, b) }, err
	}
}

func (a *api) create(body io.Reader) (adminv1.Action, func(context.Context) error, error) {
	b, err := readBody[adminv1.NewChannel](body)
	return adminv1.Action{Channel: b.Channel}, func(ctx context.Context) error { return a.control.Create(ctx, b) }, err
}

func (a *api) set(body io.Reader) (adminv1.Action, func(context.Context) error, error) {
	b, err := readBody[adminv1.PropertyWrite](body)
	return adminv1.Action{Channel: b.Channel, Peer: b.Peer}, func(ctx context.Context) error { return a.control.SetProperties(ctx, b) }, err
}

func (a *api) handleAction(name string, act action, maxContentBytes int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		// An HTML form cannot send this type, so this stops forged requests from browsers that send no Origin.
		if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
			refuse(w, http.StatusUnsupportedMediaType, "the body must be application/json")
			return
		}
		const overheadBytes = 64 << 10
		about, run, err := act(http.MaxBytesReader(w, r.Body, 2*int64(maxContentBytes)+overheadBytes))
		if err == nil {
			err = run(r.Context())
			a.logAction(name, r.RemoteAddr, about, err)
		}
		if err != nil {
			writeError(w, err)
			return
		}
		writeJSON(w, http.StatusOK, struct{}{})
	}
}

// logAction logs a failure too, since one that timed out may still take effect.
func (a *api) logAction(name, from string, b adminv1.Action, err error) {
	about := []any{"action", name, "from", from, "channel", b.Channel, "peer", b.Peer, "detail", b.Reason}
	if err == nil {
		a.log.Info("admin action", about...)
		return
	}
	// A malformed action is not logged, because its fields can be of any length.
	if kind := control.Classify(err); kind != control.Invalid && kind != control.TooLarge {
		a.log.Info("admin action failed", append(about, "cause", err)...)
	}
}

func (a *api) send(ctx context.Context, b adminv1.Action) error {
	if b.Message == nil {
		return reason.InvalidRequest.Because("the message is missing")
	}
	m, err := relayMessage(b.Message)
	if err != nil {
		return err
	}
	return a.control.Send(ctx, b.Channel, b.Peer, b.Message.Blast, m)
}

func relayMessage(given *adminv1.Message) (relay.Message, error) {
	m := relay.Message{Subchannel: given.Subchannel, Topic: given.Topic, HasTopic: given.Topic != ""}
	payloads := 0
	set := func(kind relay.Kind, payload []byte) {
		m.Kind, m.Payload = kind, payload
		payloads++
	}
	if given.Text != nil {
		set(relay.Text, []byte(*given.Text))
	}
	if given.Number != nil {
		set(relay.Number, binary.LittleEndian.AppendUint32(nil, uint32(*given.Number)))
	}
	if given.Binary != nil {
		set(relay.Binary, given.Binary)
	}
	if given.Object != nil {
		set(relay.Object, given.Object)
	}
	if payloads != 1 {
		return m, reason.InvalidRequest.Because("a message has exactly one of text, number, binary and object")
	}
	return m, nil
}
