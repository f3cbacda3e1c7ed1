// Package wire has the two encodings of what hubs send each other: CBOR for
// whatever is rare, and plain fields in a row for what each message pays for.
package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/fxamacker/cbor/v2"
)

// Strings travel as bytes, because old clients' names are not UTF-8.
var (
	encoder = must(cbor.EncOptions{String: cbor.StringToByteString}.EncMode())
	decoder = must(cbor.DecOptions{
		ByteStringToString: cbor.ByteStringToStringAllowed,
		MaxArrayElements:   math.MaxInt32,
		MaxMapPairs:        math.MaxInt32,
		ExtraReturnErrors:  cbor.ExtraDecErrorUnknownField,
	}.DecMode())
)

// Marshal returns a byte for the kind of value, then the value. The names of a
// struct's fields are part of the format. A reader that lacks one fails, so a new
// field must be left out while it is zero, and stay zero while an older node is there.
func Marshal(kind byte, value any) []byte {
	return append([]byte{kind}, must(encoder.Marshal(value))...)
}

// Unmarshal reads what follows the kind. The result shares no memory with data.
func Unmarshal[T any](data []byte) (T, error) {
	var value T
	if err := decoder.Unmarshal(data, &value); err != nil {
		return value, fmt.Errorf("read %T: %w", value, err)
	}
	return value, nil
}

// Handle passes what follows the kind to receive, if it can be read.
func Handle[T any](data []byte, receive func(T)) error {
	value, err := Unmarshal[T](data)
	if err == nil {
		receive(value)
	}
	return err
}

// must is for errors that depend on the program's types, not on its input.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// AppendBytes appends a field behind its length.
func AppendBytes[T string | []byte](dst []byte, field T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(field))), field...)
}

// A Reader takes fields off the front of a frame. Past the end it yields zeros, and Err says so.
type Reader struct {
	Rest  []byte
	short bool
}

// Err reports whether a field was cut short.
func (r *Reader) Err() error {
	if r.short {
		return errors.New("a frame ends inside a field")
	}
	return nil
}

// Byte reads one byte.
func (r *Reader) Byte() byte {
	if len(r.Rest) == 0 {
		r.short = true
		return 0
	}
	b := r.Rest[0]
	r.Rest = r.Rest[1:]
	return b
}

// Uvarint reads an unsigned varint.
func (r *Reader) Uvarint() uint64 {
	value, n := binary.Uvarint(r.Rest)
	if n <= 0 {
		r.Rest, r.short = nil, true
		return 0
	}
	r.Rest = r.Rest[n:]
	return value
}

// Bytes reads what [AppendBytes] wrote, without copying it.
func (r *Reader) Bytes() []byte {
	length := r.Uvarint()
	if length > uint64(len(r.Rest)) {
		r.Rest, r.short = nil, true
		return nil
	}
	field := r.Rest[:length:length]
	r.Rest = r.Rest[length:]
	return field
}
