package cwdtp

import (
	"errors"
	"net/url"

	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A KeyHash is the encoding in which a hello's key is hashed. Generations B and
// C send the same hello and reject each other's answer, so the operator must choose.
type KeyHash uint8

// The choices.
const (
	ASCIIKeyHash KeyHash = iota // generation C
	UTF16KeyHash                // generation B
)

// MarshalText returns "ascii" or "utf-16le".
func (h KeyHash) MarshalText() ([]byte, error) {
	if h == UTF16KeyHash {
		return []byte("utf-16le"), nil
	}
	return []byte("ascii"), nil
}

// UnmarshalText reads what MarshalText writes.
func (h *KeyHash) UnmarshalText(text []byte) error {
	switch string(text) {
	case "ascii":
		*h = ASCIIKeyHash
	case "utf-16le":
		*h = UTF16KeyHash
	default:
		return errors.New("want ascii or utf-16le")
	}
	return nil
}

// urlOptions are the settings in a client's upgrade request.
type urlOptions struct {
	channel, name, token string
	textFrames, envelope bool
	oldSubprotocol       bool
	// invalid is reported after the hello, which tells the encoding to use.
	invalid reason.Reason
}

// parseURLOptions ignores other parameters, which are the application's.
func parseURLOptions(rawQuery, subprotocol string) urlOptions {
	query, err := url.ParseQuery(rawQuery)
	o := urlOptions{
		channel: query.Get("channel"), name: query.Get("name"), token: query.Get("token"),
		textFrames: query.Get("frames") == "text", envelope: query.Get("envelope") == "true",
		oldSubprotocol: subprotocol == codec.OldSubprotocol,
	}
	switch {
	case err != nil:
		o.invalid = reason.ProtocolError.Because("the URL's query is malformed: %v", err)
	case query.Has("frames") && !o.textFrames:
		o.invalid = reason.ProtocolError.Because(`in the URL, frames can only be "text"`)
	case query.Has("envelope") && !o.envelope && query.Get("envelope") != "false":
		o.invalid = reason.ProtocolError.Because(`in the URL, envelope must be "true" or "false"`)
	}
	return o
}

// hashesUTF16 reports whether the client hashes its key as UTF-16LE.
func (o urlOptions) hashesUTF16(textHello bool, setting KeyHash) bool {
	return !textHello && (o.oldSubprotocol || setting == UTF16KeyHash)
}

// wantsQuiet reports whether to spare the client the notices that it has not
// asked for. Generation A misreads a binary frame if another follows it in the
// same read, and the first notice would come right behind the hello.
func (o urlOptions) wantsQuiet(textHello bool) bool {
	return o.oldSubprotocol && !textHello && !o.textFrames && !o.envelope
}
