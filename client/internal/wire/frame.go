// Package wire is the client's side of Lacewing revision 3. It shares nothing
// with the relay's codec, so that the two cannot share a mistake.
package wire

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

const (
	size16, size32 = 254, 255
	// blastBit marks a blast in the type byte, on WebSocket and in a resumable session.
	blastBit = 0x08
	// firstRead limits what is allocated before any of a body has arrived.
	firstRead = 64 << 10
)

// ErrTooLarge means that a frame is over the reader's limit.
var ErrTooLarge = errors.New("over the limit")

// ErrEmpty means that a message holds no frame.
var ErrEmpty = errors.New("a message has no type byte")

// A Frame is one message, whatever carries it.
type Frame struct {
	Kind, Variant uint8
	Blast         bool
	Body          []byte
}

func (f Frame) typeByte() byte { return f.Kind<<4 | f.Variant }

func (f Frame) markedTypeByte() byte {
	if f.Blast {
		return f.typeByte() | blastBit
	}
	return f.typeByte()
}

// WithBlastBit reads the variant's highest bit as the mark of a blast.
func (f Frame) WithBlastBit() Frame {
	f.Blast = f.Blast || f.Variant&blastBit != 0
	f.Variant &^= blastBit
	return f
}

func newFrame(typeByte byte, body []byte) Frame {
	return Frame{Kind: typeByte >> 4, Variant: typeByte & 0x0f, Body: body}
}

// AppendStreamHeader appends what precedes the body on TCP.
func (f Frame) AppendStreamHeader(dst []byte) []byte {
	dst = append(dst, f.markedTypeByte())
	switch size := len(f.Body); {
	case size < size16:
		return append(dst, byte(size))
	case size <= math.MaxInt16: // Older readers take the short form as signed.
		return binary.LittleEndian.AppendUint16(append(dst, size16), uint16(size))
	default:
		return binary.LittleEndian.AppendUint32(append(dst, size32), uint32(size))
	}
}

// ReadStream reads one frame from TCP. It returns [io.EOF] only between frames.
func ReadStream(r *bufio.Reader, maxBody int) (Frame, error) {
	typeByte, err := r.ReadByte()
	if err != nil {
		return Frame{}, err
	}
	body, err := readBody(r, maxBody)
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return newFrame(typeByte, body), err
}

func readBody(r *bufio.Reader, maxBody int) ([]byte, error) {
	size, err := readSize(r)
	if err != nil {
		return nil, err
	}
	if int64(size) > int64(maxBody) {
		return nil, fmt.Errorf("a message of %d bytes is %w of %d", size, ErrTooLarge, maxBody)
	}
	var body []byte
	for len(body) < int(size) {
		have := len(body)
		more := min(int(size)-have, max(have, firstRead))
		body = slices.Grow(body, more)[:have+more]
		if _, err := io.ReadFull(r, body[have:]); err != nil {
			return nil, err
		}
	}
	return body, nil
}

func readSize(r *bufio.Reader) (uint32, error) {
	first, err := r.ReadByte()
	if err != nil || first < size16 {
		return uint32(first), err
	}
	var size [4]byte
	width := len(size)
	if first == size16 {
		width = 2
	}
	_, err = io.ReadFull(r, size[:width])
	return binary.LittleEndian.Uint32(size[:]), err
}

// Datagram returns the frame as the client with this id sends it over UDP.
func (f Frame) Datagram(id uint16) []byte {
	dst := append(make([]byte, 0, 3+len(f.Body)), f.typeByte())
	return append(binary.LittleEndian.AppendUint16(dst, id), f.Body...)
}

// ParseDatagram copies a frame out of a datagram from the relay.
func ParseDatagram(datagram []byte) (Frame, error) {
	if len(datagram) == 0 {
		return Frame{}, ErrEmpty
	}
	f := newFrame(datagram[0], slices.Clone(datagram[1:]))
	f.Blast = true
	return f, nil
}

// WebSocket returns the frame as a WebSocket message.
func (f Frame) WebSocket() []byte { return append([]byte{f.markedTypeByte()}, f.Body...) }

// ParseWebSocket returns the frame in a WebSocket message.
func ParseWebSocket(message []byte) (Frame, error) {
	if len(message) == 0 {
		return Frame{}, ErrEmpty
	}
	return newFrame(message[0], message[1:]).WithBlastBit(), nil
}
