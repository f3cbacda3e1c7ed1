package transport

import (
	"encoding/binary"
	"errors"
	"os"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// eventsPerRound bounds how long output waits for its flush.
const eventsPerRound = 512

// A poller is a level-triggered epoll set. It waits in the Go runtime's poller,
// because a blocking epoll_wait would keep a processor from other goroutines.
type poller struct {
	fd   int
	file *os.File // owns fd

	mu     sync.Mutex
	wakeFD int // an eventfd, or -1 once closed
}

func newPoller() (*poller, error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	nonblockErr := unix.SetNonblock(fd, true)
	p := &poller{fd: fd, file: os.NewFile(uintptr(fd), "epoll")}
	p.wakeFD, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err == nil {
		// Edge-triggered, so that it never needs reading.
		err = errors.Join(nonblockErr, p.watch(p.wakeFD, 0, unix.EPOLLIN|unix.EPOLLET))
	}
	if err != nil {
		p.close()
		return nil, os.NewSyscallError("eventfd", err)
	}
	return p, nil
}

// watch changes the events that fd is watched for. No events removes it from the set.
func (p *poller) watch(fd int, from, to uint32) error {
	op := unix.EPOLL_CTL_MOD
	switch {
	case from == to:
		return nil
	case from == 0:
		op = unix.EPOLL_CTL_ADD
	case to == 0:
		op = unix.EPOLL_CTL_DEL
	}
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(p.fd, op, fd, &unix.EpollEvent{Events: to, Fd: int32(fd)}))
}

// run calls round with the ready descriptors, which may include wakeFD, until the poller is closed.
func (p *poller) run(round func([]unix.EpollEvent)) {
	raw, err := p.file.SyscallConn()
	events := make([]unix.EpollEvent, eventsPerRound)
	poll := func(fd uintptr) (done bool) {
		n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, fd, uintptr(unsafe.Pointer(&events[0])), eventsPerRound, 0, 0, 0)
		if errno == 0 && n > 0 {
			round(events[:n])
		}
		return n != 0
	}
	for err == nil {
		err = raw.Read(poll)
	}
}

// wake causes a round.
func (p *poller) wake() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.wakeFD >= 0 {
		var one [8]byte
		binary.NativeEndian.PutUint64(one[:], 1)
		_, _, _ = unix.RawSyscall(unix.SYS_WRITE, uintptr(p.wakeFD), uintptr(unsafe.Pointer(&one)), 8) // fails after 2^64 writes
	}
}

// close returns after the current round has ended.
func (p *poller) close() {
	p.file.Close()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.wakeFD >= 0 {
		unix.Close(p.wakeFD)
		p.wakeFD = -1
	}
}

// duplicate returns a descriptor of c's socket that the Go runtime does not watch.
func duplicate(c syscall.Conn) (fd int, err error) {
	raw, err := c.SyscallConn()
	if err != nil {
		return -1, err
	}
	if closedErr := raw.Control(func(own uintptr) { fd, err = unix.FcntlInt(own, unix.F_DUPFD_CLOEXEC, 0) }); closedErr != nil {
		return -1, closedErr
	}
	return fd, os.NewSyscallError("dup", err)
}
