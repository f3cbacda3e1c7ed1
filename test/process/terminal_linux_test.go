package process

import (
	"os"
	"strconv"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

func TestANodeOutlivesItsTerminal(t *testing.T) {
	t.Parallel()
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	noError(t, err)
	defer master.Close()
	noError(t, unix.IoctlSetPointerInt(int(master.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(int(master.Fd()), unix.TIOCGPTN)
	noError(t, err)
	terminal, err := os.OpenFile("/dev/pts/"+strconv.Itoa(int(number)), os.O_RDWR|unix.O_NOCTTY, 0)
	noError(t, err)
	defer terminal.Close()

	n := newSilentNode(t, `exec "$@"`)
	n.Stdin = terminal
	n.Stderr = terminal
	n.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	n.start(t)
	master.Close()
	n.servesAndDrains(t)
}
