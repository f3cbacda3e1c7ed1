//go:build !linux

package load

import (
	"io"
	"net"
)

// Only Linux has a poller. Elsewhere each socket has a goroutine.
type poller struct{}

func startPoller() (*poller, error) { return nil, nil }

func (*poller) adopt(net.Conn, *link) (io.WriteCloser, error) { return nil, nil }

func (*poller) close() {}
