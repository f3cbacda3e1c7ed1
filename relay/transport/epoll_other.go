//go:build !linux

package transport

import (
	"log/slog"
	"net"
)

// Only Linux has the epoll engine. Here it adopts no connection, so all of them use goroutines.
type epollEngine struct{}

func startEpollEngine(*Server, int) (*epollEngine, error) { return nil, nil }

func (*epollEngine) adopt(*conn, *net.TCPConn, func(Conn) Handler, []byte) socket { return nil }

func (*epollEngine) close() {}

// Only Linux has write batches.
type (
	writeBatchPool struct{}
	writeBatch     struct{}
)

func (*writeBatchPool) init(*slog.Logger)        {}
func (*writeBatchPool) get() *writeBatch         { return nil }
func (*writeBatchPool) submitAndPut(*writeBatch) {}
func (*writeBatchPool) close()                   {}
func (*writeBatch) add(*conn) bool               { return false }

func limitUnsent(*net.TCPConn) {}

func newBatchedUDP(udp *net.UDPConn) (udpEngine, error) { return portableUDP{udp}, nil }
