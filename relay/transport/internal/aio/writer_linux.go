package aio

import (
	"errors"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// MaxWrites is how many writes one call takes.
const MaxWrites = 64

// request is the kernel's struct iocb, and completion its struct io_event.
type (
	request struct {
		index         uint64
		_             [2]uint32
		command       uint16
		_             int16
		fd            uint32
		address, size uint64
		_             [3]uint64
	}
	completion struct {
		index, _  uint64
		result, _ int64
	}
)

const commandWrite = 1

// A Write is bytes for one non-blocking socket. Data must not be empty.
type Write struct {
	FD   int32
	Data []byte
	// Written is the result. It is zero after an error; make a plain write to get the error.
	Written int
}

// A Writer is not safe for concurrent use. Each takes [MaxWrites] of the
// host's fs.aio-max-nr until it is closed.
type Writer struct {
	context     uintptr
	requests    [MaxWrites]request
	list        [MaxWrites]*request
	data        [MaxWrites]*byte
	completions [MaxWrites]completion
}

// Open returns a writer. It fails if the system lacks io_submit, or has used up fs.aio-max-nr.
func Open() (*Writer, error) {
	w := new(Writer)
	if _, _, errno := unix.Syscall(unix.SYS_IO_SETUP, MaxWrites, uintptr(unsafe.Pointer(&w.context)), 0); errno != 0 {
		return nil, os.NewSyscallError("io_setup", errno)
	}
	for i := range w.list {
		w.list[i] = &w.requests[i]
	}
	return w, nil
}

// Probe tries one write to a socket. Some sandboxes support io_submit only for files.
func (w *Writer) Probe() error {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return os.NewSyscallError("socketpair", err)
	}
	defer unix.Close(pair[0])
	defer unix.Close(pair[1])
	writes := []Write{{FD: int32(pair[0]), Data: make([]byte, 1)}}
	w.Write(writes)
	if writes[0].Written == 0 {
		return errors.New("io_submit does not write to sockets")
	}
	return nil
}

// Write makes up to [MaxWrites] writes, and never waits for buffer space.
func (w *Writer) Write(writes []Write) {
	for i := range writes {
		write := &writes[i]
		// Storing the pointer keeps the bytes on the heap, where they do not move.
		write.Written, w.data[i] = 0, &write.Data[0]
		w.requests[i] = request{
			index: uint64(i), command: commandWrite, fd: uint32(write.FD),
			address: uint64(uintptr(unsafe.Pointer(w.data[i]))), size: uint64(len(write.Data)),
		}
	}
	// The kernel stops at the first request that it refuses outright.
	made, _, errno := unix.RawSyscall(unix.SYS_IO_SUBMIT, w.context, uintptr(len(writes)), uintptr(unsafe.Pointer(&w.list)))
	if errno == 0 {
		w.collect(writes, made)
	}
	clear(w.data[:len(writes)])
}

func (w *Writer) collect(writes []Write, due uintptr) {
	for due > 0 {
		done, _, errno := unix.RawSyscall6(unix.SYS_IO_GETEVENTS, w.context, due, due, uintptr(unsafe.Pointer(&w.completions)), 0, 0)
		switch errno {
		case 0:
			for _, c := range w.completions[:done] {
				writes[c.index].Written = int(max(c.result, 0))
			}
			due -= done
		case unix.EINTR:
		default: // only a closed writer gets here; returning would send the bytes twice
			panic(os.NewSyscallError("io_getevents", errno))
		}
	}
}

// Close waits some milliseconds for the kernel.
func (w *Writer) Close() {
	_, _, _ = unix.Syscall(unix.SYS_IO_DESTROY, w.context, 0, 0) // fails only on an invalid context
}
