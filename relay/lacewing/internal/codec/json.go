package codec

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A layout has a letter for each parameter of a message: b for a byte, s for a u16,
// t for text and j for any JSON.
type layout string

// StreamFromJSON translates what a long-poll client sends, one message or an
// array of them, into the frames that a native client would have sent.
func StreamFromJSON(data []byte, maxBodyBytes int) ([]byte, error) {
	if err := CheckJSON(data); err != nil {
		return nil, err
	}
	inside, isArray := bytes.CutPrefix(bytes.TrimSpace(data), []byte("["))
	inside = bytes.TrimSpace(inside)
	if isArray && inside[0] != '[' && inside[0] != ']' {
		return appendTranslated(nil, json.NewDecoder(bytes.NewReader(data)), maxBodyBytes)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	if err := enterArray(decoder); err != nil {
		return nil, err
	}
	var stream []byte
	for count := 1; decoder.More(); count++ {
		var err error
		stream, err = appendTranslated(stream, decoder, maxBodyBytes)
		if err != nil {
			return nil, fmt.Errorf("message %d: %w", count, err)
		}
	}
	return stream, nil
}

// CheckJSON returns why data cannot be embedded in another JSON text.
func CheckJSON(data []byte) error {
	if !utf8.Valid(data) {
		return errors.New("the JSON is not UTF-8")
	}
	if json.Valid(data) {
		return nil
	}
	return fmt.Errorf("the JSON is malformed: %w", json.Unmarshal(data, new(json.RawMessage)))
}

func enterArray(decoder *json.Decoder) error {
	if token, err := decoder.Token(); err != nil || token != json.Delim('[') {
		return errors.New("a message must be an array")
	}
	return nil
}

func appendTranslated(stream []byte, decoder *json.Decoder, maxBodyBytes int) ([]byte, error) {
	if err := enterArray(decoder); err != nil {
		return nil, err
	}
	kind, body, parameters, err := readType(decoder)
	if err != nil {
		return nil, err
	}
	for i, letter := range parameters {
		body, err = appendParameter(body, decoder, letter)
		if err != nil {
			return nil, fmt.Errorf("parameter %d of %d: %w", i+1, len(parameters), err)
		}
	}
	if token, err := decoder.Token(); err != nil || token != json.Delim(']') {
		return nil, fmt.Errorf("the message has more than its %d parameters", len(parameters))
	}
	if len(body) > maxBodyBytes {
		return nil, reason.MessageTooLarge.Because("a message of %d bytes is over the limit of %d", len(body), maxBodyBytes)
	}
	if err := new(Input).Decode(Frame{Type: kind << 4, Body: body}); err != nil {
		return nil, err
	}
	return append(appendStreamHeader(stream, kind<<4, len(body)), body...), nil
}

// readType also reads a request's own type, which begins its body.
func readType(decoder *json.Decoder) (kind byte, body []byte, parameters layout, err error) {
	typ, err := appendParameter(nil, decoder, 'b')
	if err != nil {
		return 0, nil, "", fmt.Errorf("the message's type: %w", err)
	}
	kind = typ[0]
	if kind != inRequest {
		parameters, err = messageLayout(kind)
		return kind, nil, parameters, err
	}
	body, err = appendParameter(nil, decoder, 'b')
	if err != nil {
		return 0, nil, "", fmt.Errorf("the request's type: %w", err)
	}
	parameters, err = requestLayout(Op(body[0]))
	return kind, body, parameters, err
}

func messageLayout(kind byte) (layout, error) {
	switch kind {
	case inObjectServer:
		return "bj", nil
	case inObjectChannel:
		return "bsj", nil
	case inObjectPeer:
		return "bssj", nil
	case inChannelMaster:
		return "sbs", nil
	case inPong:
		return "", nil
	case inImplementation:
		return "t", nil
	case inServer, inChannel, inPeer:
		return "", fmt.Errorf("type %d is a binary message; send an object message, type %d", kind, kind+inObjectServer-inServer)
	}
	return "", fmt.Errorf("long polling has no message of type %d", kind)
}

func requestLayout(request Op) (layout, error) {
	switch request {
	case Connect, SetName:
		return "t", nil
	case Join:
		return "bt", nil
	case Leave:
		return "s", nil
	case List:
		return "", nil
	}
	return "", fmt.Errorf("there is no request of type %d", request)
}

func appendParameter(body []byte, decoder *json.Decoder, letter rune) ([]byte, error) {
	var value json.RawMessage
	if !decoder.More() || decoder.Decode(&value) != nil {
		return nil, errors.New("it is missing")
	}
	switch letter {
	case 'b':
		n, err := parseNumber(value, 8)
		return append(body, byte(n)), err
	case 's':
		n, err := parseNumber(value, 16)
		return binary.LittleEndian.AppendUint16(body, n), err
	case 't':
		var text string
		if value[0] != '"' || json.Unmarshal(value, &text) != nil {
			return nil, errors.New("it must be a string")
		}
		return append(body, text...), nil
	}
	return append(body, value...), nil
}

func parseNumber(value []byte, bits int) (uint16, error) {
	n, err := strconv.ParseUint(string(value), 10, bits)
	if err != nil {
		return 0, fmt.Errorf("it must be a whole number from 0 to %d", 1<<bits-1)
	}
	return uint16(n), nil
}
