// Package rawtcp reads and writes non-blocking sockets with raw system calls.
// An ordinary system call wakes the Go scheduler's monitor thread. On a link that
// carries small batches, that takes an eighth of the node's CPU.
package rawtcp

import "net"

// Listener wraps the connections that it accepts.
type Listener struct{ net.Listener }

// Accept implements [net.Listener].
func (l Listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return Wrap(conn), nil
}
