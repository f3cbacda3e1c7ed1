package transport

import (
	"encoding/binary"
	"math"
	"net/http"
	"time"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A WebSocketProtocol serves the WebSocket clients that offer one of its subprotocols.
type WebSocketProtocol struct {
	// Name labels the protocol in the ledger.
	Name string
	// Subprotocols are matched exactly, and need not be HTTP tokens.
	Subprotocols []string
	// MaxMessageBytes limits a message, all its fragments together. Zero is no limit.
	MaxMessageBytes int
	// Open returns the handler of a new connection. Like a handler's methods, it must not block.
	// It may read the request's URL and headers, but must not keep the request.
	Open func(WebSocketConn, *http.Request) MessageHandler
	// Refusal, if set, encodes as whole frames why a client is turned away before Open.
	// Only a client that also offers the subprotocol "bobbin" gets them. Others get an HTTP status.
	Refusal func(why reason.Reason) []byte
}

// A MessageHandler is a [Handler] of WebSocket messages. Pings, fragments and
// the close handshake never reach it.
type MessageHandler interface {
	// Receive is Feed for whole messages: it gets those that one read brought,
	// which may be none, and returns how many it consumed.
	Receive(messages []Message) (consumed int)
	Tick(now time.Time)
	Closed(why reason.Reason)
}

// A Message is one WebSocket message. It is valid only during the call that
// hands it over, and must not be changed unless it is consumed.
type Message struct {
	// Text says that the payload came as text, and is valid UTF-8.
	Text    bool
	Payload []byte
}

// A WebSocketConn is a [Conn] whose writes must be whole frames, so that one
// encoding serves all recipients: see [AppendFrameHeader].
type WebSocketConn interface {
	Conn
	// SetCloseCode replaces the close code that would follow from the reason.
	// Call it before Close, or within Closed. Only the first call counts.
	SetCloseCode(code uint16)
}

// AppendFrameHeader appends the header of a server's message of size bytes.
func AppendFrameHeader(dst []byte, text bool, size int) []byte {
	if text {
		return appendHeader(dst, ws.OpText, size)
	}
	return appendHeader(dst, ws.OpBinary, size)
}

const (
	finalBit, maskBit = 0x80, 0x80
	// These values of the length field say that a 16-bit or 64-bit length follows.
	size16, size64 = 126, 127
)

func appendHeader(dst []byte, op ws.OpCode, size int) []byte {
	first := finalBit | byte(op)
	switch {
	case size < size16:
		return append(dst, first, byte(size))
	case size <= math.MaxUint16:
		return binary.BigEndian.AppendUint16(append(dst, first, size16), uint16(size))
	}
	return binary.BigEndian.AppendUint64(append(dst, first, size64), uint64(size))
}
