package transport

import (
	"io"
	"net"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport/internal/buffer"
)

// maxPieces is how many chunks of a backlog one system call takes.
const maxPieces = 32

// An epollSocket is a socket on an event loop. Any goroutine may write to it under
// the conn's lock. Only the loop, or the loop's helper, reads and closes it.
//
// Its system calls never block, so they are raw, which skips the scheduler's bookkeeping.
type epollSocket struct {
	conn    *conn
	loop    *eventLoop
	open    func() // the loop calls it once, before anything else
	fd      int32
	watched uint32 // epoll events; under the conn's lock
}

func (s *epollSocket) start() { s.wake() }

func (s *epollSocket) wake() { s.loop.wake(s) }

func (s *epollSocket) handleEvents(events uint32, buf []byte) {
	const hangup = unix.EPOLLHUP | unix.EPOLLERR
	c := s.conn
	if events != unix.EPOLLIN {
		c.mu.Lock()
		if events&(hangup|unix.EPOLLRDHUP) != 0 {
			c.hungUp.Store(true)
		}
		if c.sending && events&(hangup|unix.EPOLLOUT) != 0 {
			s.send()
		}
		s.updateInterest()
		c.mu.Unlock()
	}
	// A socket that is passed over is reported again in the next round.
	if c.reading && events&(hangup|unix.EPOLLIN) != 0 && !c.server.farOverBudget() {
		s.read(buf)
	}
}

func (s *epollSocket) read(buf []byte) {
	size := len(buf)
	if s.conn.tls != nil {
		size /= 2 // the other half is for the plaintext
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(s.fd), uintptr(unsafe.Pointer(&buf[0])), uintptr(size), 0, 0, 0)
	switch {
	case errno == unix.EAGAIN || errno == unix.EINTR:
	case errno != 0:
		s.conn.endInput(os.NewSyscallError("read", errno))
	case n == 0:
		s.conn.endInput(io.EOF)
	case s.conn.tls != nil:
		s.conn.receiveTLS(buf[:n], buf[size:])
	default:
		s.conn.receive(buf[:n])
	}
}

func (s *epollSocket) send() {
	c := s.conn
	for full := false; !full; {
		out := c.outgoing()
		if out.Len() == 0 {
			break
		}
		switch n, offered, errno := s.write(out); errno {
		case 0:
			c.sent(n)
			full = n < offered
		case unix.EAGAIN, unix.EINTR:
			full = true
		default:
			c.failOutput()
		}
	}
	if sending := c.backlog() > 0; sending != c.sending {
		c.sending = sending
		s.updateInterest()
	}
}

func (s *epollSocket) write(out *buffer.Queue) (written, offered int, errno unix.Errno) {
	if front := out.Front(); len(front) == out.Len() {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(s.fd), uintptr(unsafe.Pointer(&front[0])), uintptr(len(front)), unix.MSG_NOSIGNAL, 0, 0)
		return int(n), len(front), errno
	}
	var pieces [maxPieces]unix.Iovec
	count := 0
	for piece := range out.Pieces() {
		pieces[count].Base = &piece[0]
		pieces[count].SetLen(len(piece))
		offered += len(piece)
		count++
		if count == maxPieces {
			break
		}
	}
	message := unix.Msghdr{Iov: &pieces[0]}
	message.SetIovlen(count)
	n, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&message)), unix.MSG_NOSIGNAL)
	return int(n), offered, errno
}

// updateInterest registers the events that the conn waits for. If there are none, the
// socket must leave the epoll set, or epoll would report its hang-up in every round.
func (s *epollSocket) updateInterest() {
	c := s.conn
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
	if err := s.loop.poller.watch(int(s.fd), s.watched, wanted); err == nil {
		s.watched = wanted
	} else if !c.broken {
		c.closeLocked(reason.Of(err, reason.InternalError))
		c.failOutput()
	}
}

func (s *epollSocket) closeWrite() {
	_ = unix.Shutdown(int(s.fd), unix.SHUT_WR) // if the connection is broken, the next read fails
}

// close ignores errors: they mean that the connection is gone already.
func (s *epollSocket) close(reset bool) {
	fd := int(s.fd)
	if reset {
		_ = unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
	}
	_ = s.loop.poller.watch(fd, s.watched, 0) // close alone leaves it in the set while a forked child has a copy
	unix.Close(fd)
	s.loop.remove(s)
}

// limitUnsent keeps most of a backlog out of the kernel. There it could not be
// counted or dropped, and urgent writes could not overtake it.
func limitUnsent(tcp *net.TCPConn) {
	if raw, err := tcp.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) // only an optimisation
		})
	}
}
