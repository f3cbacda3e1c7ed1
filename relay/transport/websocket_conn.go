package transport

import (
	"net/http"
	"sync"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// maxFragments is far more than a browser splits the largest message into.
	maxFragments = 16384
	// maxBatch bounds what is parsed again after a handler pauses.
	maxBatch = 256
)

// A webSocketConn turns bytes into messages. It is the Handler of the connection
// below it, and the WebSocketConn of the MessageHandler above it.
type webSocketConn struct {
	Conn
	protocol *WebSocketProtocol
	handler  MessageHandler
	batches  *sync.Pool
	partial  *partialMessage
	code     atomic.Uint32
}

// A partialMessage is the fragments that have come so far.
type partialMessage struct {
	Message
	fragments int
}

// A messageBatch holds consecutive unfragmented messages.
type messageBatch struct {
	messages [maxBatch]Message
	ends     [maxBatch + 1]int // ends[n] is the size of the first n frames
}

func openWebSocketConn(below Conn, p *WebSocketProtocol, batches *sync.Pool, r *http.Request) *webSocketConn {
	c := &webSocketConn{Conn: below, protocol: p, batches: batches}
	c.handler = p.Open(c, r)
	return c
}

func (c *webSocketConn) SetCloseCode(code uint16) { c.code.CompareAndSwap(0, uint32(code)) }

func (c *webSocketConn) Tick(now time.Time) { c.handler.Tick(now) }

func (c *webSocketConn) Closed(why reason.Reason) {
	defer func() { // after the handler's own farewell, and even if it panics
		c.SetCloseCode(uint16(closeCodeOf(why.Code)))
		c.Farewell(closeFrame(ws.StatusCode(c.code.Load()), why))
	}()
	c.partial = nil
	c.handler.Closed(why)
}

// Feed takes either a batch of messages or one other frame.
func (c *webSocketConn) Feed(data []byte) int {
	if consumed, found := c.feedBatch(data); found {
		return consumed
	}
	h, payload, size, why := c.nextFrame(data)
	switch {
	case !why.IsZero():
		c.Close(why)
		return 0
	case size == 0 || h.OpCode == ws.OpPong:
	case h.OpCode == ws.OpPing:
		c.WriteUrgent(controlFrame(ws.OpPong, payload))
	case h.OpCode == ws.OpClose:
		c.Close(c.closeFrameReason(payload))
		return size
	case !c.addFragment(h, payload):
		return 0
	case h.Fin:
		if !c.feedPartial(len(payload)) {
			return 0
		}
		return size
	}
	c.handler.Receive(nil) // this call may come from a Resume, which the handler must see
	return size
}

// nextFrame returns the frame at the start of data. The size is zero if the frame is incomplete or invalid.
func (c *webSocketConn) nextFrame(data []byte) (h ws.Header, payload []byte, size int, why reason.Reason) {
	h, headerSize := parseFrameHeader(data)
	if headerSize == 0 {
		return h, nil, 0, why
	}
	state, before := ws.StateServerSide, 0
	if c.partial != nil {
		state |= ws.StateFragmented
		before = len(c.partial.Payload)
	}
	if err := ws.CheckHeader(h, state); err != nil {
		return h, nil, 0, reason.ProtocolError.Because("bad WebSocket frame: %v", err)
	}
	if limit := c.protocol.MaxMessageBytes; limit > 0 && h.OpCode.IsData() && h.Length > int64(limit-before) {
		return h, nil, 0, reason.MessageTooLarge.Because("a WebSocket message may have at most %d bytes", limit)
	}
	if h.Length > int64(len(data)-headerSize) {
		return h, nil, 0, why
	}
	size = headerSize + int(h.Length)
	return h, unmask(data[:size], headerSize), size, why
}

// feedBatch stops before any frame that is not a whole, valid message.
func (c *webSocketConn) feedBatch(data []byte) (consumed int, found bool) {
	b, _ := c.batches.Get().(*messageBatch)
	if b == nil {
		b = new(messageBatch)
	}
	count := 0
	for ; count < maxBatch; count++ {
		h, payload, size, _ := c.nextFrame(data[b.ends[count]:])
		text := h.OpCode == ws.OpText
		if size == 0 || !h.Fin || (h.OpCode != ws.OpBinary && (!text || !utf8.Valid(payload))) {
			break
		}
		b.messages[count] = Message{Text: text, Payload: payload}
		b.ends[count+1] = b.ends[count] + size
	}
	if count > 0 {
		received := c.handler.Receive(b.messages[:count:count])
		consumed = b.ends[:count+1][received] // panics if the handler miscounts
		clear(b.messages[:count])
	}
	c.batches.Put(b)
	return consumed, count > 0
}

// addFragment appends to the partial message. If that makes it invalid, it closes the connection and reports false.
func (c *webSocketConn) addFragment(h ws.Header, payload []byte) bool {
	if c.partial == nil {
		c.partial = &partialMessage{Message: Message{Text: h.OpCode == ws.OpText}}
	}
	p := c.partial
	oldCap := cap(p.Payload)
	p.Payload = append(p.Payload, payload...)
	c.Charge(cap(p.Payload) - oldCap)
	p.fragments++
	switch {
	case p.fragments > maxFragments:
		c.Close(reason.MessageTooLarge.Because("a WebSocket message may have at most %d fragments", maxFragments))
	case h.Fin && p.Text && !utf8.Valid(p.Payload):
		c.SetCloseCode(uint16(ws.StatusInvalidFramePayloadData))
		c.Close(reason.ProtocolError.Because("a WebSocket text message is not UTF-8"))
	default:
		return true
	}
	return false
}

// feedPartial offers the reassembled message. If the handler does not consume it,
// the last fragment is taken back, because it will be fed again.
func (c *webSocketConn) feedPartial(lastSize int) (consumed bool) {
	p := c.partial
	if c.handler.Receive([]Message{p.Message}) == 0 {
		p.Payload = p.Payload[:len(p.Payload)-lastSize]
		p.fragments--
		return false
	}
	c.Charge(-cap(p.Payload))
	c.partial = nil
	return true
}

// closeFrameReason reads the client's close frame, and makes the answer echo its code.
func (c *webSocketConn) closeFrameReason(payload []byte) reason.Reason {
	code, text := ws.ParseCloseFrameData(payload)
	if len(payload) == 0 {
		code = ws.StatusNormalClosure
	}
	if !isValidClose(code, text) {
		return reason.ProtocolError.Because("bad WebSocket close frame")
	}
	c.SetCloseCode(uint16(code))
	return reason.ClientClosed.Because("the client closed the WebSocket with code %d", code)
}

// isValidClose corrects the library's check: IANA has registered 1012 to 1014, and no code is above 4999.
func isValidClose(code ws.StatusCode, text string) bool {
	if 1012 <= code && code <= 1014 {
		code = ws.StatusNormalClosure
	}
	return code < 5000 && ws.CheckCloseFrameData(code, text) == nil
}
