package transport

import (
	"crypto/tls"
	"errors"
	"net"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// maxRecordText leaves room for any cipher's overhead, so that a record fits a pooled chunk of 16 KiB.
	maxRecordText = 16<<10 - 128
	// encryptAhead is about how much output is encrypted before the socket takes it.
	// The rest stays plain, so that it can still be dropped or overtaken.
	encryptAhead = 30 << 10
	// maxBytesWithoutText is two records of the largest size. Without this limit crypto/tls
	// would collect 256 KiB of a handshake message, in a buffer that is not counted.
	maxBytesWithoutText = 2 * (recordHeaderBytes + 18<<10)
)

// A tlsStream is the TLS of one connection.
//
// On an event loop it is used only under the conn's lock. That goes for reading too,
// because crypto/tls writes alerts and answers to key updates while it reads.
type tlsStream struct {
	secure           *tls.Conn
	wire             tlsWire
	bytesWithoutText int // input since the last plaintext
}

func newTLSStream(p *pendingConn) *tlsStream {
	t := &tlsStream{wire: tlsWire{Conn: p.wire, reader: p.reader, server: p.listener.server, slot: p.slot}}
	t.secure = tls.Server(&t.wire, p.listener.tls)
	return t
}

func (t *tlsStream) handshake(turn *handshakeTurn) error {
	t.wire.handshake = turn
	err := t.secure.Handshake()
	t.wire.handshake = nil
	turn.end()
	return err
}

// moveToLoop makes the stream c's, and ends its use of the socket.
func (t *tlsStream) moveToLoop(c *conn) {
	w := &t.wire
	w.unread, _ = w.reader.Peek(w.reader.Buffered())
	w.reader = nil
	w.Conn = new(net.TCPConn) // frees the closed one; crypto/tls still sets deadlines, which fail harmlessly
	w.conn = c
	c.tls = t
}

// read fills text with plaintext. The error is a wouldBlockError if the input has run out.
func (t *tlsStream) read(text []byte) (size int, err error) {
	unread := len(t.wire.unread)
	for size < len(text) && err == nil {
		var n int
		n, err = t.secure.Read(text[size:])
		size += n
	}
	t.bytesWithoutText += unread - len(t.wire.unread)
	if size > 0 {
		t.bytesWithoutText = 0
	}
	if t.bytesWithoutText > maxBytesWithoutText {
		return 0, reason.ProtocolError.Because("the client sent over %d bytes of TLS with no data in them", maxBytesWithoutText)
	}
	return size, err
}

// receiveTLS takes one read, and uses buf for its plaintext. It decrypts all whole
// records even during a pause, because no event would come for any that were left.
func (c *conn) receiveTLS(data, buf []byte) {
	c.resetIdle()
	c.tls.wire.unread = data
	for c.isOpen() {
		n, err := c.decrypt(buf)
		if n > 0 {
			c.receive(buf[:n])
		}
		if errors.Is(err, wouldBlockError{}) {
			return
		}
		if err != nil {
			c.endInput(err)
			return
		}
	}
}

func (c *conn) decrypt(text []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.records.Len()
	n, err := c.tls.read(text)
	if c.records.Len() > before { // crypto/tls has answered
		c.send()
		c.closeIfSlow()
	}
	return n, err
}

// encrypt moves the start of out to records. The caller holds mu.
func (c *conn) encrypt() {
	for c.out.Len() > 0 && c.records.Len() < encryptAhead {
		text := c.out.Front()
		n, err := c.tls.secure.Write(text[:min(len(text), maxRecordText)])
		if err != nil { // crypto/tls has sent a fatal alert
			c.failOutput()
			return
		}
		c.out.Advance(c.server.pool, n)
	}
}

// endTLS follows the last output with the close alert, and frees the TLS state.
// A lingering connection discards its input, so it needs no keys. The caller holds mu.
func (c *conn) endTLS() {
	if !c.protocol.Reset {
		_ = c.tls.secure.CloseWrite() // its write cannot fail
	}
	c.tls = nil
	c.server.admission.dropBuffers(c.slot)
	c.send()
}
