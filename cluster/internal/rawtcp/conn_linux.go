package rawtcp

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Wrap returns conn for one reader and one writer at a time.
func Wrap(plain net.Conn) net.Conn {
	tcp, ok := plain.(*net.TCPConn)
	if !ok {
		return plain
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return plain
	}
	c := &conn{Conn: plain, raw: raw, in: call{number: unix.SYS_RECVFROM}, out: call{number: unix.SYS_SENDTO, flags: unix.MSG_NOSIGNAL}}
	c.in.attempt = c.in.try
	c.out.attempt = c.out.try
	return c
}

type conn struct {
	net.Conn
	raw     syscall.RawConn
	in, out call
}

// A call holds the arguments and results of a system call, so that making one allocates nothing.
type call struct {
	number, flags uintptr
	attempt       func(fd uintptr) (done bool)

	buf   []byte
	n     uintptr
	errno syscall.Errno
}

func (c *call) try(fd uintptr) bool {
	for {
		c.n, _, c.errno = unix.RawSyscall6(c.number, fd, uintptr(unsafe.Pointer(&c.buf[0])), uintptr(len(c.buf)), c.flags, 0, 0)
		if c.errno != unix.EINTR {
			return c.errno != unix.EAGAIN
		}
	}
}

func (c *call) finish(name string, waitErr error) (int, error) {
	c.buf = nil
	switch {
	case waitErr != nil:
		return 0, waitErr
	case c.errno != 0:
		return 0, os.NewSyscallError(name, c.errno)
	}
	return int(c.n), nil
}

func (c *conn) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	c.in.buf = p
	n, err := c.in.finish("read", c.raw.Read(c.in.attempt))
	if n == 0 && err == nil {
		err = io.EOF
	}
	return n, err
}

func (c *conn) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var n int
		c.out.buf = p[written:]
		n, err = c.out.finish("write", c.raw.Write(c.out.attempt))
		written += n
	}
	return written, err
}
