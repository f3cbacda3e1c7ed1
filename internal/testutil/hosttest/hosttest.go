// Package hosttest skips tests that need something that the host lacks.
package hosttest

import (
	"net"
	"testing"
)

// NeedIPv6Loopback skips the test unless a socket can be bound to ::1.
func NeedIPv6Loopback(t testing.TB) {
	t.Helper()
	socket, err := net.ListenPacket("udp6", "[::1]:0")
	if err != nil {
		t.Skipf("this system lacks IPv6 loopback: %v", err)
	}
	socket.Close()
}
