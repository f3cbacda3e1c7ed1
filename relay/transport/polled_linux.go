package transport

import (
	"io"
	"net"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// maxPieces is how many chunks of a backlog one system call takes.
const maxPieces = 32

// A polled is a socket on a loop. Any goroutine may write to it under the conn's
// lock. Only the loop, or its helper, reads and closes it.
//
// Its system calls never block, so they are raw: the scheduler need not hear of them.
type polled struct {
	conn    *conn
	loop    *loop
	first   func() // the first turn, until it has been taken
	fd      int32
	watched uint32 // under the conn's lock
}

func (p *polled) start() { p.wake() }

func (p *polled) wake() { p.loop.wake(p) }

func (p *polled) ready(events uint32, buf []byte) {
	const over = unix.EPOLLHUP | unix.EPOLLERR
	c := p.conn
	if events != unix.EPOLLIN {
		c.mu.Lock()
		if events&(over|unix.EPOLLRDHUP) != 0 {
			c.hungUp.Store(true)
		}
		if c.sending && events&(over|unix.EPOLLOUT) != 0 {
			p.send()
		}
		p.adjust()
		c.mu.Unlock()
	}
	if c.reading && events&(over|unix.EPOLLIN) != 0 {
		p.read(buf)
	}
}

func (p *polled) read(buf []byte) {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(p.fd), uintptr(unsafe.Pointer(&buf[0])), uintptr(len(buf)), 0, 0, 0)
	switch {
	case errno == unix.EAGAIN || errno == unix.EINTR:
	case errno != 0:
		p.conn.endInput(os.NewSyscallError("read", errno))
	case n == 0:
		p.conn.endInput(io.EOF)
	default:
		p.conn.receive(buf[:n])
	}
}

func (p *polled) send() {
	c := p.conn
	for full := false; c.out.Len() > 0 && !full; {
		switch n, offered, errno := p.write(); errno {
		case 0:
			c.sent(n)
			full = n < offered
		case unix.EAGAIN, unix.EINTR:
			full = true
		default:
			c.breakOff()
		}
	}
	if sending := c.out.Len() > 0; sending != c.sending {
		c.sending = sending
		p.adjust()
	}
}

func (p *polled) write() (written, offered int, errno unix.Errno) {
	out := &p.conn.out
	if front := out.Front(); len(front) == out.Len() {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(p.fd), uintptr(unsafe.Pointer(&front[0])), uintptr(len(front)), unix.MSG_NOSIGNAL, 0, 0)
		return int(n), len(front), errno
	}
	var pieces [maxPieces]unix.Iovec
	count := 0
	for piece := range out.Pieces() {
		pieces[count].Base = &piece[0]
		pieces[count].SetLen(len(piece))
		offered += len(piece)
		if count++; count == maxPieces {
			break
		}
	}
	message := unix.Msghdr{Iov: &pieces[0]}
	message.SetIovlen(count)
	n, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(p.fd), uintptr(unsafe.Pointer(&message)), unix.MSG_NOSIGNAL)
	return int(n), offered, errno
}

// adjust watches for what the conn waits for. A socket that waits for nothing
// must leave the set, or its hang-up would be reported in every round.
func (p *polled) adjust() {
	c := p.conn
	if c.stage.Load() == stageGone {
		return
	}
	var wanted uint32
	if c.reading {
		wanted = unix.EPOLLIN
	} else if !c.hungUp.Load() {
		wanted = unix.EPOLLRDHUP
	}
	if c.sending {
		wanted |= unix.EPOLLOUT
	}
	if err := p.loop.poller.watch(int(p.fd), p.watched, wanted); err == nil {
		p.watched = wanted
	} else if !c.broken {
		c.closeLocked(reason.Of(err, reason.InternalError))
		c.breakOff()
	}
}

func (p *polled) closeWrite() {
	_ = unix.Shutdown(int(p.fd), unix.SHUT_WR) // the next read learns of a broken connection
}

// close ignores errors: they mean that the connection is gone already.
func (p *polled) close(reset bool) {
	fd := int(p.fd)
	if reset {
		_ = unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
	}
	_ = p.loop.poller.watch(fd, p.watched, 0) // closing would not do so while a forked child has a copy
	unix.Close(fd)
	p.loop.forget(p)
}

// limitUnsent keeps a backlog out of the kernel, where it could not be counted, dropped or overtaken.
func limitUnsent(tcp *net.TCPConn) {
	if raw, err := tcp.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) // all works without it
		})
	}
}
