// Package codec reads what Lacewing clients send and writes what they expect,
// in each of the protocol's framings. It does no I/O and keeps no state.
package codec

import (
	"encoding/binary"
	"math"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Version is the one revision of the protocol that clients may ask for.
const Version = "revision 3"

const (
	// BlastBit marks a blast in a WebSocket message's type byte, so variants stay below it.
	BlastBit = 0x08

	// A size byte below size16 is the size itself. These two announce a u16 or a u32.
	size16, size32 = 254, 255
	// maxSize16 is less than would fit, because the original client reads that form as signed.
	maxSize16 = math.MaxInt16

	// maxRouteBytes is the longest run of fields before a message's payload.
	maxRouteBytes = 5
	// maxRequestBytes fits any request or token, even if the limit on messages is smaller.
	maxRequestBytes = 16 << 10

	// DatagramHeaderBytes is a type byte and the sender's id.
	DatagramHeaderBytes = 3
)

// A Frame is one message from a client, without its framing.
type Frame struct {
	// Type is the message's kind in the high four bits, and its variant in the low four.
	Type byte
	Body []byte
}

// IsHello reports whether the frame is a UDPHello.
func (f Frame) IsHello() bool { return f.Type>>4 == inUDPHello }

// IsPong reports whether the frame is a Pong.
func (f Frame) IsPong() bool { return f.Type>>4 == inPong }

// BodyLimit returns the size of the largest body, given that of the largest
// payload. Zero means no limit, which gives the largest size that fits a 32-bit int.
func BodyLimit(maxPayloadBytes int) int {
	const most = math.MaxInt32 - 16
	if maxPayloadBytes == 0 || maxPayloadBytes > most-maxRouteBytes {
		return most
	}
	return max(maxPayloadBytes+maxRouteBytes, maxRequestBytes)
}

// NextFrame returns the first frame of a stream and how many bytes it takes up,
// which is zero while it is incomplete. It refuses an oversized one from its header.
func NextFrame(stream []byte, maxBodyBytes int) (frame Frame, length int, err error) {
	if len(stream) < 2 {
		return Frame{}, 0, nil
	}
	start, size := 2, uint32(stream[1])
	switch {
	case size == size16 && len(stream) >= 4:
		start, size = 4, uint32(binary.LittleEndian.Uint16(stream[2:]))
	case size == size32 && len(stream) >= 6:
		start, size = 6, binary.LittleEndian.Uint32(stream[2:])
	case size >= size16:
		return Frame{}, 0, nil
	}
	if int64(size) > int64(maxBodyBytes) {
		return Frame{}, 0, reason.MessageTooLarge.Because("a message of %d bytes is over the limit of %d", size, maxBodyBytes)
	}
	end := start + int(size)
	if len(stream) < end {
		return Frame{}, 0, nil
	}
	return Frame{Type: stream[0], Body: stream[start:end:end]}, end, nil
}

// ParseDatagram returns a datagram's frame and the id that its sender claims.
func ParseDatagram(datagram []byte) (frame Frame, id uint16, ok bool) {
	if len(datagram) < DatagramHeaderBytes {
		return Frame{}, 0, false
	}
	return Frame{Type: datagram[0], Body: datagram[DatagramHeaderBytes:]}, binary.LittleEndian.Uint16(datagram[1:]), true
}

// ParseWebSocket returns the frame in a WebSocket message, and whether it is a blast.
func ParseWebSocket(message []byte) (frame Frame, blast bool, err error) {
	if len(message) == 0 {
		return Frame{}, false, reason.ProtocolError.Because("a WebSocket message is empty")
	}
	return Frame{Type: message[0] &^ BlastBit, Body: message[1:]}, message[0]&BlastBit != 0, nil
}

func appendStreamHeader(dst []byte, typ byte, size int) []byte {
	switch {
	case size < size16:
		return append(dst, typ, byte(size))
	case size <= maxSize16:
		return binary.LittleEndian.AppendUint16(append(dst, typ, size16), uint16(size))
	}
	return binary.LittleEndian.AppendUint32(append(dst, typ, size32), uint32(size))
}

// ConnectFrame returns the request with which a stream begins.
func ConnectFrame() []byte {
	return Stream.begin(nil, inRequest).u8(uint8(Connect)).text(Version).end()
}
