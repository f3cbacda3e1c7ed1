package fleet

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// UsageOf returns what one process uses.
func UsageOf(pid int) (Usage, error) {
	// The CPU clock counts nanoseconds, while /proc counts only ticks. Its id is computed as in clock_getcpuclockid.
	var cpu unix.Timespec
	if err := unix.ClockGettime(int32(^pid<<3|2), &cpu); err != nil {
		return Usage{}, fmt.Errorf("read the CPU time of process %d: %w", pid, err)
	}
	var size, resident int64
	pages, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	if err == nil {
		_, err = fmt.Sscan(string(pages), &size, &resident)
	}
	return Usage{CPU: time.Duration(cpu.Nano()), ResidentBytes: resident * int64(os.Getpagesize())}, err
}

// Processor names the machine's processor, if the system tells.
func Processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	if model := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); model != nil {
		return string(model[1])
	}
	return ""
}

// Freeze stops a relay's process, as a stalled machine would.
func (f *Fleet) Freeze(relay int) error { return f.Relays[relay].Signal(syscall.SIGSTOP) }

// Thaw lets it continue.
func (f *Fleet) Thaw(relay int) error { return f.Relays[relay].Signal(syscall.SIGCONT) }

func dieWithParent(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
