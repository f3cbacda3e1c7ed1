package transport

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A msgBuffer is the memory that one datagram's Msghdr points to. Its name and
// info have the IPv6 layouts. The IPv4 layouts are smaller, and use the same memory.
type msgBuffer struct {
	name    unix.RawSockaddrInet6
	payload unix.Iovec
	control struct {
		unix.Cmsghdr
		info unix.Inet6Pktinfo
	}
}

func (m *msgBuffer) name4() *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(&m.name))
}

func (m *msgBuffer) info4() *unix.Inet4Pktinfo {
	return (*unix.Inet4Pktinfo)(unsafe.Pointer(&m.control.info))
}

// port is in network order, and at the same place in both families.
func (m *msgBuffer) port() []byte { return (*[2]byte)(unsafe.Pointer(&m.name.Port))[:] }

// header returns a Msghdr that points to payload and to all of m.
func (m *msgBuffer) header(payload []byte) unix.Msghdr {
	m.payload.Base = unsafe.SliceData(payload)
	m.payload.SetLen(len(payload))
	h := unix.Msghdr{
		Name: (*byte)(unsafe.Pointer(&m.name)), Namelen: unix.SizeofSockaddrInet6,
		Iov: &m.payload, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&m.control)),
	}
	h.SetControllen(int(unsafe.Sizeof(m.control)))
	return h
}

func (m *msgBuffer) remote() netip.AddrPort {
	ip := netip.AddrFrom4(m.name4().Addr)
	if m.name.Family == unix.AF_INET6 {
		ip = netip.AddrFrom16(m.name.Addr).Unmap()
		if m.name.Scope_id != 0 {
			ip = ip.WithZone(strconv.FormatUint(uint64(m.name.Scope_id), 10))
		}
	}
	return netip.AddrPortFrom(ip, binary.BigEndian.Uint16(m.port()))
}

func (m *msgBuffer) local() netip.Addr {
	if m.control.Level == unix.IPPROTO_IPV6 {
		return netip.AddrFrom16(m.control.info.Addr).Unmap()
	}
	return netip.AddrFrom4(m.info4().Spec_dst)
}

// sendHeader returns the Msghdr that sends d on an IPv4 or IPv6 socket. It does
// not check the address: the kernel refuses one that the socket cannot reach.
func (m *msgBuffer) sendHeader(d datagram, ipv6 bool) unix.Msghdr {
	*m = msgBuffer{}
	h := m.header(d.payload)
	remote, local := d.remote.Addr().Unmap(), d.local.Unmap()
	binary.BigEndian.PutUint16(m.port(), d.remote.Port())
	if ipv6 || !remote.Is4() {
		m.name.Family, m.name.Addr = unix.AF_INET6, remote.As16()
		if zone := remote.Zone(); zone != "" {
			scope, _ := strconv.ParseUint(zone, 10, 32) // with zero, the routing table chooses
			m.name.Scope_id = uint32(scope)
		}
	} else {
		m.name.Family, m.name4().Addr = unix.AF_INET, remote.As4()
	}
	size := 0
	switch {
	case !local.IsValid() || local.Is4() != remote.Is4():
	case ipv6:
		m.control.Level, m.control.Type = unix.IPPROTO_IPV6, unix.IPV6_PKTINFO
		size = unix.CmsgLen(unix.SizeofInet6Pktinfo)
		m.control.info.Addr = local.As16()
	case local.Is4():
		m.control.Level, m.control.Type = unix.IPPROTO_IP, unix.IP_PKTINFO
		size = unix.CmsgLen(unix.SizeofInet4Pktinfo)
		m.info4().Spec_dst = local.As4()
	}
	m.control.SetLen(size)
	h.SetControllen(size)
	return h
}
