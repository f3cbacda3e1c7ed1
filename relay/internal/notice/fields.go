package notice

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// fields are the parts of a request that have yet to be read. It keeps the first
// fault, so that readers need not check each step.
type fields struct {
	unread  map[string]json.RawMessage
	refusal reason.Reason
}

func newFields(text []byte) *fields {
	f := new(fields)
	if !utf8.Valid(text) { // the decoder would put other characters in its place
		f.fail(reason.InvalidRequest.Because("the request is not UTF-8"))
	} else if err := json.Unmarshal(text, &f.unread); err != nil {
		f.fail(invalid(err))
	}
	return f
}

func (f *fields) fail(why reason.Reason) {
	if f.refusal.IsZero() {
		f.refusal = why
	}
}

func (f *fields) take(name string) json.RawMessage {
	value := f.unread[name]
	delete(f.unread, name)
	return value
}

func (f *fields) skip(names ...string) {
	for _, name := range names {
		f.take(name)
	}
}

func (f *fields) need(name string) {
	if value := f.unread[name]; value == nil || string(value) == property.Null {
		f.fail(reason.InvalidRequest.Because("the request needs %s", name))
	}
}

// read leaves the target as it is if the field is absent or null.
func (f *fields) read(name string, target any) {
	value := f.take(name)
	if value == nil {
		return
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](json.Unmarshal(value, target)); ok {
		f.fail(reason.InvalidRequest.Because("%s cannot be %.40s", name, mismatch.Value))
	}
}

func (f *fields) require(name string, target any) {
	f.need(name)
	f.read(name, target)
}

func (f *fields) properties(name string) property.Map {
	m, refusal := property.Parse(f.take(name))
	if !refusal.IsZero() {
		f.fail(refusal.Code.Because("%s: %s", name, refusal.Text))
	}
	return m
}

func readChoice[T any](f *fields, name string, parse func(string) (T, reason.Reason), target *T) {
	var word *string
	f.read(name, &word)
	if word == nil {
		return
	}
	choice, refusal := parse(*word)
	f.fail(refusal)
	*target = choice
}

// finish returns the first fault. A field that nobody has read is one, since a misspelt option would otherwise do nothing.
func (f *fields) finish() reason.Reason {
	if len(f.unread) > 0 {
		f.fail(reason.InvalidRequest.Because("the request has no field %.40q", slices.Min(slices.Collect(maps.Keys(f.unread)))))
	}
	return f.refusal
}
