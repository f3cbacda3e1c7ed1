// Package codec is CWDTP's wire format. Each WebSocket message is one JSON object,
// as UTF-8 in a text frame or as UTF-16LE in a binary one:
//
//	{"event": "name", "meta": {}, "data": [arguments]}
//
// The arguments stay JSON text throughout, so that no number is rounded.
package codec

import (
	"encoding/json"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
)

// The events that control a connection. All names with their prefix are reserved.
const (
	ControlPrefix = "cwdtp::"

	ClientHello    = "cwdtp::client-hello"
	ServerHello    = "cwdtp::server-hello"
	ServerHelloAck = "cwdtp::server-hello-ack"
	Ping           = "cwdtp::ping"
	Pong           = "cwdtp::pong"
	Close          = "cwdtp::close"
	CloseAck       = "cwdtp::close-ack"
)

// A Message is one event.
type Message struct {
	Event string
	Meta  Meta
	// Data is a JSON array. Empty stands for the empty array.
	Data []byte
}

// Meta has all the fields that clients allow there: they discard a message with any other.
type Meta struct {
	RequestKey   string  `json:"req_key,omitempty"`
	ResponseKey  string  `json:"res_key,omitempty"`
	ConnectionID string  `json:"cid,omitempty"`
	Error        *bool   `json:"error,omitempty"`
	Reason       *string `json:"reason,omitempty"`
}

// Decode reads the payload of a text or binary WebSocket message. The result does not point into it.
func Decode(payload []byte, text bool) (Message, error) {
	if text {
		return parse(payload)
	}
	if len(payload)%2 != 0 {
		return Message{}, fmt.Errorf("a binary message must be UTF-16, but has an odd length (%d bytes)", len(payload))
	}
	m, err := parse(fromUTF16(payload))
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		err = fmt.Errorf("read as UTF-16LE without a byte order mark, %w", err)
	}
	return m, err
}

func parse(text []byte) (Message, error) {
	if !utf8.Valid(text) {
		return Message{}, errors.New("the message is not UTF-8")
	}
	if nestsDeeper(text, MaxDepth+2) { // the message and its data
		return Message{}, fmt.Errorf("the message nests deeper than %d levels", MaxDepth)
	}
	var fields rawMessage
	if err := json.Unmarshal(text, &fields); err != nil {
		if _, ok := errors.AsType[*json.SyntaxError](err); ok {
			return Message{}, fmt.Errorf("the message is not JSON: %w", err)
		}
		return Message{}, errors.New("the message is not a JSON object")
	}
	m := Message{Data: fields.Data}
	var ok bool
	m.Event, ok = String(fields.Event)
	if !ok {
		return Message{}, errors.New(`"event" must be a string`)
	}
	if !startsWith(m.Data, '[') {
		return Message{}, errors.New(`"data" must be an array`)
	}
	var err error
	m.Meta, err = parseMeta(fields.Meta)
	return m, err
}

type rawMessage struct{ Event, Meta, Data json.RawMessage }

func parseMeta(text []byte) (meta Meta, err error) {
	if !startsWith(text, '{') {
		return Meta{}, errors.New(`"meta" must be an object`)
	}
	if len(text) > len("{}") {
		if err := DecodeStrictly(text, &meta); err != nil {
			return Meta{}, fmt.Errorf(`"meta" is wrong: %w`, err)
		}
	}
	return meta, nil
}

// Append appends the payload of a text or binary WebSocket message.
func Append(dst []byte, m Message, text bool) []byte {
	if !text {
		return appendUTF16(dst, Append(nil, m, true))
	}
	dst = append(AppendString(append(dst, `{"event":`...), m.Event), `,"meta":`...)
	if m.Meta == (Meta{}) {
		dst = append(dst, "{}"...)
	} else {
		dst = append(dst, jsontext.Of(m.Meta)...)
	}
	if len(m.Data) == 0 {
		return append(dst, `,"data":[]}`...)
	}
	return append(append(append(dst, `,"data":`...), m.Data...), '}')
}
