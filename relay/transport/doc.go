// Package transport moves bytes between sockets and sessions. It knows no
// channel and no game protocol.
//
// A session is a [Handler]: it is fed what arrives and writes to a [Conn],
// which never blocks. One [Server] runs all of a node's listeners, and holds
// what they share: time-outs, limits, the deny list and the memory budget.
//
// On Linux, plain TCP and WebSocket connections run on an epoll loop for
// every two cores. TLS, and other systems, use goroutines. Handlers cannot tell which.
package transport
