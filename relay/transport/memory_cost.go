package transport

import (
	"bufio"
	"net"
)

// KernelBytesPerSocket is about what Linux needs for an idle TCP socket. A
// container's memory limit includes it, and the Go runtime does not see it.
const KernelBytesPerSocket = 4 << 10

// What the parts of a connection cost, rounded up. Buffers that grow are counted as they do.
const (
	sessionBytes      = 3 << 10  // the conn, its handler, and its player in one channel
	goroutineBytes    = 12 << 10 // a stack, the runtime's socket and a small read buffer
	tlsBytes          = 6 << 10  // the keys and ciphers
	tlsHandshakeBytes = 40 << 10 // the key exchange and its deep stack
	httpBytes         = 40 << 10 // net/http's buffers, a second goroutine and a full header
)

const (
	// epollCost is the cost of an open connection on the epoll engine.
	epollCost = KernelBytesPerSocket + sessionBytes
	// virtualCost is the cost of a VirtualConn, whose session has queues and may have keys.
	virtualCost = 8 << 10
)

// goroutineCost is the cost of an open connection on the portable engine.
func goroutineCost(isTLS bool) int {
	if isTLS {
		return epollCost + goroutineBytes + tlsBytes
	}
	return epollCost + goroutineBytes
}

// routingCost is the cost of a connection until its protocol is known. Like httpCost, it
// is at least what the connection costs later, so no client is refused once it has a handler.
func routingCost(isTLS bool) int {
	if isTLS {
		return goroutineCost(true) + tlsHandshakeBytes
	}
	return goroutineCost(false)
}

// httpCost is the cost of a connection while net/http serves it.
func httpCost(isTLS bool) int { return goroutineCost(isTLS) + httpBytes }

// A tlsMeter is the connection under a tls.Conn. It counts the two buffers of
// crypto/tls that grow with what the client sends and never shrink.
type tlsMeter struct {
	net.Conn
	reader *bufio.Reader // may hold the first bytes
	server *Server
	slot   *slot

	handshakeDone bool
	recordBuffer  int
}

func (m *tlsMeter) Read(p []byte) (int, error) {
	// crypto/tls reads into the free part of its record buffer. Between records, that is all of it.
	if grown := cap(p) - m.recordBuffer; grown > 0 {
		m.recordBuffer = cap(p)
		m.server.admission.addBuffers(m.slot, grown)
	}
	n, err := m.reader.Read(p)
	if !m.handshakeDone {
		m.server.admission.addBuffers(m.slot, n) // handshake messages are copied to a second buffer
	}
	m.server.awaitBudget(m.slot) // these bytes may make the record buffer grow
	return n, err
}
