package transport

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// parseFrameHeader reads the header at the start of data, and returns a size of
// zero if that is incomplete. The library's parser needs a reader, and allocates.
func parseFrameHeader(data []byte) (h ws.Header, size int) {
	if len(data) < 2 {
		return h, 0
	}
	h = ws.Header{
		Fin: data[0]&finalBit != 0, Rsv: data[0] >> 4 & 7, OpCode: ws.OpCode(data[0] & 0x0f),
		Masked: data[1]&maskBit != 0, Length: int64(data[1] &^ maskBit),
	}
	size = 2
	switch h.Length {
	case size16:
		size += 2
		if len(data) >= size {
			h.Length = int64(binary.BigEndian.Uint16(data[2:]))
		}
	case size64:
		size += 8
		if len(data) >= size {
			h.Length = int64(min(binary.BigEndian.Uint64(data[2:]), math.MaxInt64))
		}
	}
	if h.Masked {
		size += len(h.Mask)
	}
	if len(data) < size {
		return ws.Header{}, 0
	}
	return h, size
}

// unmask returns the payload of a whole, masked frame. It zeroes the key, so
// that a frame that is parsed again is not unmasked twice.
func unmask(frame []byte, headerSize int) []byte {
	key := (*[4]byte)(frame[headerSize-4:])
	payload := frame[headerSize:len(frame):len(frame)]
	if *key != [4]byte{} {
		ws.Cipher(payload, *key, 0)
		*key = [4]byte{}
	}
	return payload
}

func controlFrame(op ws.OpCode, payload []byte) []byte {
	return append(appendHeader(make([]byte, 0, 2+len(payload)), op, len(payload)), payload...)
}

func closeFrame(code ws.StatusCode, why reason.Reason) []byte {
	text := describe(why)
	const maxText = ws.MaxControlFramePayloadSize - 2
	text = strings.ToValidUTF8(text[:min(len(text), maxText)], "")
	return controlFrame(ws.OpClose, ws.NewCloseFrameBody(code, text))
}

// statusTryAgainLater is in IANA's registry, though not in the library.
const statusTryAgainLater ws.StatusCode = 1013

func closeCodeOf(code reason.Code) ws.StatusCode {
	switch code {
	case reason.ClientClosed:
		return ws.StatusNormalClosure
	case reason.Draining:
		return ws.StatusGoingAway
	case reason.ProtocolError, reason.WrongVersion:
		return ws.StatusProtocolError
	case reason.MessageTooLarge:
		return ws.StatusMessageTooBig
	case reason.InternalError:
		return ws.StatusInternalServerError
	case reason.MemoryPressure, reason.ServerFull, reason.NotReady:
		return statusTryAgainLater
	}
	return ws.StatusPolicyViolation
}
