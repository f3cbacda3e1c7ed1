package pace

import (
	"os"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A timerFD is a clock whose alarm is a kernel timer. The Go runtime's timers are up to
// a millisecond late on an idle process, and setting one wakes a second thread.
type timerFD struct {
	start time.Time
	file  *os.File
	raw   syscall.RawConn

	mu sync.Mutex
	fd int // -1 once closed
}

func newClock() (clock, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	c := &timerFD{start: time.Now(), file: os.NewFile(uintptr(fd), "timerfd"), fd: fd}
	c.raw, err = c.file.SyscallConn()
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *timerFD) now() time.Duration { return time.Since(c.start) }

func (c *timerFD) setAlarm(at time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.fd < 0 {
		return
	}
	wait := max(at-c.now(), 1) // zero would stop the timer
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(wait))}
	// A raw call does not wake the runtime's monitor thread. It fails only for bad arguments.
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(c.fd), 0, uintptr(unsafe.Pointer(&spec)), 0, 0, 0)
}

// run never reads the timer: the runtime's poller is edge-triggered, and reports each expiry.
func (c *timerFD) run(ring func()) {
	_ = c.raw.Read(func(uintptr) (done bool) { // ends with close
		ring()
		return false
	})
}

func (c *timerFD) close() {
	c.mu.Lock()
	c.fd = -1
	c.mu.Unlock()
	c.file.Close()
}
