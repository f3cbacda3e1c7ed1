//go:build !linux

package transport

import "net"

// Only Linux has event loops.
type loops struct{}

func startLoops(*Server, int) (*loops, error) { return nil, nil }

func (*loops) adopt(*conn, *net.TCPConn, func(Conn) Handler, []byte) socket { return nil }

func (*loops) close() {}

func limitUnsent(*net.TCPConn) {}

func newBatchedUDP(udp *net.UDPConn) (datagramEngine, error) { return plainUDP{udp}, nil }
