//go:build !linux

package transport

import (
	"log/slog"
	"net"
)

// Only Linux has event loops.
type loops struct{}

func startLoops(*Server, int) (*loops, error) { return nil, nil }

func (*loops) adopt(*conn, *net.TCPConn, func(Conn) Handler, []byte) socket { return nil }

func (*loops) close() {}

// Nor has any other system volleys.
type (
	volleys struct{}
	volley  struct{}
)

func (*volleys) init(*slog.Logger) {}
func (*volleys) take() *volley     { return nil }
func (*volleys) finish(*volley)    {}
func (*volleys) close()            {}
func (*volley) enlist(*conn) bool  { return false }

func limitUnsent(*net.TCPConn) {}

func newBatchedUDP(udp *net.UDPConn) (datagramEngine, error) { return plainUDP{udp}, nil }
