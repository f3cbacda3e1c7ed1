package transport

import (
	"errors"
	"net"
	"time"
)

// portableUDP is the portable engine. It takes one datagram per system call, and
// leaves the choice of a source address to the system.
type portableUDP struct{ udp *net.UDPConn }

func (p portableUDP) receive(batch func([]datagram)) {
	buf, one := make([]byte, maxDatagram), make([]datagram, 1)
	if local := localAddr(p.udp).Addr(); !local.IsUnspecified() {
		one[0].local = local
	}
	for {
		n, remote, err := p.udp.ReadFromUDPAddrPort(buf)
		switch {
		case err == nil:
			one[0].payload, one[0].remote = buf[:n:n], unmapped(remote)
			batch(one)
		case errors.Is(err, net.ErrClosed):
			return
		default:
			time.Sleep(time.Millisecond) // other errors are temporary; do not spin on them
		}
	}
}

// sendTimeout bounds the wait for space in the system's buffer.
const sendTimeout = time.Second

func (p portableUDP) send(list []datagram) (failed int) {
	_ = p.udp.SetWriteDeadline(time.Now().Add(sendTimeout)) // if the socket is closed, the write fails
	for _, d := range list {
		if _, err := p.udp.WriteToUDPAddrPort(d.payload, d.remote); err != nil {
			failed++
		}
	}
	return failed
}

func (p portableUDP) close() { p.udp.Close() }
