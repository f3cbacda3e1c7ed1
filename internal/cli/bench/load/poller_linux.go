package load

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	readBytes = 256 << 10
	// stopMillis is how soon the poller notices that it is closed.
	stopMillis = 50
)

// A poller reads many sockets from one goroutine, with one system call per read.
type poller struct {
	fd      int
	closing atomic.Bool
	done    chan struct{}

	// mu keeps a socket open while it is read.
	mu    sync.Mutex
	links sync.Map // by descriptor
}

func startPoller() (*poller, error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	p := &poller{fd: fd, done: make(chan struct{})}
	go p.run()
	return p, nil
}

// adopt takes conn's socket away from the Go runtime, which would otherwise be
// woken for it too. It returns nil if conn is not a plain socket, as with TLS.
func (p *poller) adopt(conn net.Conn, l *link) (io.WriteCloser, error) {
	plain, ok := conn.(syscall.Conn)
	if !ok {
		return nil, nil
	}
	defer conn.Close()
	raw, err := plain.SyscallConn()
	if err != nil {
		return nil, err
	}
	var fd int
	if closed := raw.Control(func(own uintptr) { fd, err = unix.FcntlInt(own, unix.F_DUPFD_CLOEXEC, 0) }); closed != nil || err != nil {
		return nil, errors.Join(closed, os.NewSyscallError("dup", err))
	}
	timeout := unix.NsecToTimeval(int64(writeTimeout))
	err = errors.Join(unix.SetNonblock(fd, false), unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_SNDTIMEO, &timeout))
	s := &socket{File: os.NewFile(uintptr(fd), "socket"), fd: fd, poller: p}
	p.links.Store(int32(fd), l)
	err = errors.Join(err, unix.EpollCtl(p.fd, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}))
	if err != nil {
		s.File.Close()
		return nil, err
	}
	return s, nil
}

func (p *poller) run() {
	defer close(p.done)
	events, buf := make([]unix.EpollEvent, 256), make([]byte, readBytes)
	for !p.closing.Load() {
		ready, _ := unix.EpollWait(p.fd, events, stopMillis) // a signal makes it -1
		for _, e := range events[:max(ready, 0)] {
			p.read(e.Fd, buf)
		}
	}
}

func (p *poller) read(fd int32, buf []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	l, ok := p.links.Load(fd)
	if !ok {
		return
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(fd), uintptr(unsafe.Pointer(&buf[0])), uintptr(len(buf)), unix.MSG_DONTWAIT, 0, 0)
	switch {
	case errno == unix.EAGAIN || errno == unix.EINTR:
	case errno != 0:
		p.forget(int(fd))
		l.(*link).receive(nil, errno)
	case n == 0:
		p.forget(int(fd))
		l.(*link).receive(nil, io.EOF)
	default:
		l.(*link).receive(buf[:n], nil)
	}
}

func (p *poller) forget(fd int) {
	p.links.Delete(int32(fd))
	_ = unix.EpollCtl(p.fd, unix.EPOLL_CTL_DEL, fd, nil) // it may be out already
}

// close must be called after all sockets are closed.
func (p *poller) close() {
	p.closing.Store(true)
	<-p.done
	unix.Close(p.fd)
}

// A socket's writes block.
type socket struct {
	*os.File
	fd      int
	poller  *poller
	closing sync.Once
}

// Close must be called outside the game's lock.
func (s *socket) Close() error {
	s.closing.Do(func() {
		s.poller.mu.Lock()
		defer s.poller.mu.Unlock()
		s.poller.forget(s.fd)
		_ = unix.Shutdown(s.fd, unix.SHUT_RDWR) // ends a blocked write
		s.File.Close()
	})
	return nil
}
