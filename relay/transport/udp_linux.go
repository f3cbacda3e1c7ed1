package transport

import (
	"net"
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// How many datagrams one system call takes.
	receiveBatch, sendBatch = 32, 128
)

// batchedUDP is the Linux engine. It has its own poller: a slow handler then delays
// no TCP connection, and a send does not wake the Go runtime's poller.
type batchedUDP struct {
	fd     int
	poller *poller
	ipv6   bool
	bound  netip.Addr // invalid for a wildcard; each datagram then carries its local address

	out     [sendBatch]msgBuffer
	headers [sendBatch]mmsghdr
}

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	unix.Msghdr
	size uint32
}

func newBatchedUDP(udp *net.UDPConn) (udpEngine, error) {
	defer udp.Close()
	p, err := newPoller()
	if err != nil {
		return nil, err
	}
	b := &batchedUDP{poller: p}
	b.fd, err = duplicate(udp)
	if err != nil {
		p.close()
		return nil, err
	}
	if err := b.prepare(localAddr(udp).Addr()); err != nil {
		b.close()
		return nil, err
	}
	return b, nil
}

func (b *batchedUDP) prepare(local netip.Addr) error {
	family, err := unix.GetsockoptInt(b.fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	b.ipv6 = family == unix.AF_INET6
	switch {
	case err != nil:
	case !local.IsUnspecified():
		b.bound = local
	case b.ipv6: // covers IPv4 too, as mapped addresses
		err = unix.SetsockoptInt(b.fd, unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1)
	default:
		err = unix.SetsockoptInt(b.fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1)
	}
	if err != nil {
		return os.NewSyscallError("setsockopt", err)
	}
	return b.poller.watch(b.fd, 0, unix.EPOLLIN)
}

func (b *batchedUDP) receive(batch func([]datagram)) {
	buf := make([]byte, receiveBatch*maxDatagram) // only the pages that datagrams touch take memory
	buffers := make([]msgBuffer, receiveBatch)
	headers := make([]mmsghdr, receiveBatch)
	list := make([]datagram, receiveBatch)
	used := receiveBatch // how many headers need resetting before the next call
	b.poller.run(func([]unix.EpollEvent) {
		for i := range used {
			headers[i].Msghdr = buffers[i].header(buf[i*maxDatagram:][:maxDatagram])
		}
		n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(b.fd), uintptr(unsafe.Pointer(&headers[0])), receiveBatch, 0, 0, 0)
		if errno != 0 {
			used = 0
			return
		}
		used = int(n)
		for i := range used {
			size := headers[i].size
			list[i] = datagram{payload: buf[i*maxDatagram:][:size:size], remote: buffers[i].remote(), local: b.bound}
			if headers[i].Controllen > 0 {
				list[i].local = buffers[i].local()
			}
		}
		batch(list[:used])
	})
}

func (b *batchedUDP) send(list []datagram) (failed int) {
	for len(list) > 0 {
		count := min(len(list), sendBatch)
		for i, d := range list[:count] {
			if b.bound.IsValid() {
				d.local = netip.Addr{}
			}
			b.headers[i].Msghdr = b.out[i].sendHeader(d, b.ipv6)
		}
		for done := 0; done < count; {
			n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(b.fd), uintptr(unsafe.Pointer(&b.headers[done])), uintptr(count-done), 0, 0, 0)
			if errno != 0 { // only the first datagram failed
				n = 1
				failed++
			}
			done += int(n)
		}
		list = list[count:]
	}
	return failed
}

func (b *batchedUDP) close() {
	b.poller.close()
	unix.Close(b.fd)
}
