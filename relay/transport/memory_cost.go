package transport

// KernelBytesPerSocket is about what Linux needs for an idle TCP socket. A
// container's memory limit includes it, and the Go runtime does not see it.
const KernelBytesPerSocket = 4 << 10

// What the parts of a connection cost, rounded up. Buffers that grow are counted as they do.
const (
	sessionBytes      = 3 << 10  // the conn, its handler, and its player in one channel
	goroutineBytes    = 12 << 10 // a stack, the runtime's socket and a small read buffer
	tlsBytes          = 4 << 10  // the tls.Conn, its keys and its ciphers
	tlsHandshakeBytes = 40 << 10 // the key exchange and its deep stack
	httpBytes         = 40 << 10 // net/http's buffers, a second goroutine and a full header
)

// virtualCost is the cost of a VirtualConn, whose session has queues and may have keys.
const virtualCost = 8 << 10

// epollCost is the cost of an open connection on the epoll engine.
func epollCost(isTLS bool) int {
	if isTLS {
		return KernelBytesPerSocket + sessionBytes + tlsBytes
	}
	return KernelBytesPerSocket + sessionBytes
}

// goroutineCost is the cost of an open connection on the portable engine.
func goroutineCost(isTLS bool) int { return epollCost(isTLS) + goroutineBytes }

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
