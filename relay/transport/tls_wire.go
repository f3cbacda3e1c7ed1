package transport

import (
	"bufio"
	"encoding/binary"
	"net"
)

// A tlsWire is the connection under a tls.Conn. It blocks on the socket until an
// event loop takes over. From then on it only moves bytes in memory.
//
// It also counts the two buffers of crypto/tls that grow with what the client sends and never shrink.
type tlsWire struct {
	net.Conn
	server *Server
	slot   *slot

	bounds       recordBounds
	recordBuffer int // the size of crypto/tls's, as last seen

	// Until a loop takes over.
	reader    *bufio.Reader  // may hold the first bytes
	handshake *handshakeTurn // nil once the handshake has ended

	// On a loop, under the conn's lock.
	conn   *conn
	unread []byte // what the loop has read, and crypto/tls has not
}

// A wouldBlockError says that all input is used up. Crypto/tls keeps a partial record
// after a temporary net.Error, and goes on with it in the next Read. Any other error is final.
type wouldBlockError struct{}

func (wouldBlockError) Error() string   { return "no more input yet" }
func (wouldBlockError) Timeout() bool   { return true }
func (wouldBlockError) Temporary() bool { return true }

func (w *tlsWire) Read(p []byte) (int, error) {
	// crypto/tls reads into the free part of its record buffer, behind the current record.
	if size := w.bounds.seen + cap(p); size > w.recordBuffer {
		w.server.admission.addBuffers(w.slot, size-w.recordBuffer)
		w.recordBuffer = size
	}
	switch {
	case w.conn != nil:
		return w.readMemory(p)
	case w.handshake != nil:
		return w.readHandshake(p)
	}
	return w.readSocket(p)
}

// readMemory stops at the end of a record. With the start of the next one in
// it, crypto/tls's buffer would grow to over twice the size of a record.
func (w *tlsWire) readMemory(p []byte) (int, error) {
	if len(w.unread) == 0 {
		w.unread = nil // it points into the loop's buffer
		return 0, wouldBlockError{}
	}
	n := copy(w.bounds.limit(p), w.unread)
	w.unread = w.unread[n:]
	w.bounds.advance(p[:n])
	return n, nil
}

// readHandshake waits for the client without a turn. It takes one only when a
// record is whole, because crypto/tls computes nothing before that.
func (w *tlsWire) readHandshake(p []byte) (int, error) {
	w.handshake.end()
	n, err := w.readSocket(w.bounds.limit(p))
	w.server.admission.addBuffers(w.slot, n) // handshake messages are copied to a second buffer
	if err != nil || w.bounds.seen > 0 {
		return n, err
	}
	if err := w.handshake.begin(); err != nil {
		return 0, err
	}
	return n, nil
}

func (w *tlsWire) readSocket(p []byte) (int, error) {
	n, err := w.reader.Read(p)
	w.bounds.advance(p[:n])
	w.server.awaitBudget(w.slot) // these bytes may make the record buffer grow
	return n, err
}

// Write always takes all of p on a loop, because crypto/tls cannot go on after a failed write.
func (w *tlsWire) Write(p []byte) (int, error) {
	if c := w.conn; c != nil {
		if !c.broken {
			c.records.Write(w.server.pool, p)
		}
		return len(p), nil
	}
	if w.handshake != nil {
		w.handshake.end() // the client may never read
		w.handshake.answered = true
	}
	return w.Conn.Write(p)
}

// A TLS record's header ends with the size of its body, in two bytes.
const recordHeaderBytes = 5

// recordBounds follows a stream of TLS records, to know where each ends.
type recordBounds struct {
	seen   int // bytes of the current record
	header [recordHeaderBytes]byte
}

func (b *recordBounds) bodyBytes() int {
	return int(binary.BigEndian.Uint16(b.header[recordHeaderBytes-2:]))
}

// limit shortens p to the rest of the current header or body.
func (b *recordBounds) limit(p []byte) []byte {
	rest := recordHeaderBytes - b.seen
	if rest <= 0 {
		rest += b.bodyBytes()
	}
	return p[:min(len(p), rest)]
}

// advance takes the next bytes of the stream.
func (b *recordBounds) advance(data []byte) {
	for len(data) > 0 {
		part := b.limit(data)
		data = data[len(part):]
		if b.seen < recordHeaderBytes {
			copy(b.header[b.seen:], part)
		}
		b.seen += len(part)
		if b.seen == recordHeaderBytes+b.bodyBytes() {
			*b = recordBounds{}
		}
	}
}
