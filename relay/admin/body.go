package admin

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strings"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func readBody[T any](body io.Reader) (b T, err error) {
	decoder := json.NewDecoder(body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&b); err != nil {
		return b, explainDecodeError(err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return b, reason.InvalidRequest.Because("the body goes on after its JSON object")
	}
	return b, nil
}

// readAction decodes a body that may have only the given fields.
func readAction(body io.Reader, fields []string) (adminv1.Action, error) {
	b, err := readBody[adminv1.Action](body)
	if err != nil {
		return b, err
	}
	// A stray field is refused: a close that names a peer was probably meant to be a kick.
	for field, given := range map[string]bool{"channel": b.Channel != "", "peer": b.Peer != "", "reason": b.Reason != "", "message": b.Message != nil} {
		if given && !slices.Contains(fields, field) {
			return b, reason.InvalidRequest.Because("this action takes no %s", field)
		}
	}
	return b, nil
}

// explainDecodeError says what is wrong in JSON's terms. The decoder's own messages name Go types.
func explainDecodeError(err error) reason.Reason {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return reason.MessageTooLarge.Because("the body has more than %d bytes", tooLarge.Limit)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return reason.InvalidRequest.Because("%s must be %s", cmp.Or(wrong.Field, "the body"), describeType(wrong.Type))
	}
	if _, ok := errors.AsType[base64.CorruptInputError](err); ok {
		return reason.InvalidRequest.Because("message.binary must be a string in base64")
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return reason.InvalidRequest.Because("the body is not valid JSON: %v, at byte %d", syntax, syntax.Offset)
	}
	switch {
	case errors.Is(err, io.EOF):
		return reason.InvalidRequest.Because("the body is empty")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return reason.InvalidRequest.Because("the body is not valid JSON: it ends too early")
	}
	// The error for an unknown field has no type of its own.
	return reason.InvalidRequest.Because("the body cannot be read: %.200s", strings.TrimPrefix(err.Error(), "json: "))
}

// describeType covers the types of the bodies' fields.
func describeType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Uint8:
		return "a whole number from 0 to 255"
	case reflect.Int32:
		return "a whole number from -2147483648 to 2147483647"
	case reflect.Int:
		return "a whole number"
	case reflect.Slice:
		if t.Elem().Kind() == reflect.String {
			return "a list of strings"
		}
		return "a string in base64"
	}
	return "a JSON object"
}
