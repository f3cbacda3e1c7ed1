// Package transport moves bytes between sockets and sessions. It knows nothing
// of channels or game protocols.
//
// A session is a [Handler]: it is fed what arrives and writes to a [Conn],
// which never blocks. One [Server] runs all of a node's listeners and holds
// what they share: time-outs, limits, the deny list and the memory budget.
//
// On Linux, connections run on epoll loops once their TLS handshake and WebSocket
// upgrade are done. On other systems they use goroutines. A handler cannot tell
// which engine it runs on.
//
// A file's prefix names the part that it belongs to:
//
//	admission  who may connect, and a connection until its protocol is known
//	conn       an open connection, whatever its engine
//	epoll      the Linux engine
//	goroutine  the portable engine
//	flush      writing to each socket once for many messages
//	http       HTTP on a listener
//	memory     what clients cost, and the limits on it
//	tls        handshakes, and crypto/tls on the epoll engine
//	websocket  the upgrade and the frames
//	udp        datagram sockets
package transport
