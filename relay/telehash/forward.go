package telehash

import (
	"crypto/rand"
	"encoding/binary"
	"net/netip"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
)

// Both services carry a path and then a client's datagram, still encrypted.
const (
	inboundService  = "telehash.in"
	outboundService = "telehash.out"
)

// A path is the route by which a datagram arrived. Address translation lets an
// answer through only if it leaves by the same node and local address.
type path struct {
	entry  cluster.NodeID
	remote netip.AddrPort
	local  netip.Addr
}

// pathBytes are the remote IP and port, and the local IP or zeros.
const pathBytes = 16 + 2 + 16

func (p path) encode() (encoded [pathBytes]byte) {
	remote, local := p.remote.Addr().As16(), p.local.As16()
	copy(encoded[:], remote[:])
	binary.BigEndian.PutUint16(encoded[16:], p.remote.Port())
	copy(encoded[18:], local[:])
	return encoded
}

func cutPath(entry cluster.NodeID, payload []byte) (p path, datagram []byte, ok bool) {
	if len(payload) < pathBytes {
		return path{}, nil, false
	}
	remote, local := netip.AddrFrom16([16]byte(payload)), netip.AddrFrom16([16]byte(payload[18:]))
	p = path{entry: entry, remote: netip.AddrPortFrom(remote.Unmap(), binary.BigEndian.Uint16(payload[16:]))}
	if !local.IsUnspecified() {
		p.local = local.Unmap()
	}
	return p, payload[pathBytes:], true
}

// newLineID puts the node's id in the first four bytes. The rest is random, because
// not knowing the line id is all that keeps out someone who forges an open.
func newLineID(home cluster.NodeID) (id line.ID) {
	binary.BigEndian.PutUint32(id[:], uint32(home))
	rand.Read(id[4:])
	return id
}

func homeOf(id line.ID) cluster.NodeID { return cluster.NodeID(binary.BigEndian.Uint32(id[:])) }

// forward passes a datagram to its line's node. None travels more than one link.
func (s *Switch) forward(home cluster.NodeID, datagram []byte, from path) {
	header := from.encode()
	if from.entry != s.cluster.ID() || !s.cluster.Reaches(home) {
		s.dropped(reason.UnknownLine, 1)
	} else if !s.cluster.SendDatagram(home, inboundService, header[:], datagram) {
		s.dropped(reason.Backlog, 1)
	}
}

func (s *Switch) receiveForwarded(entry cluster.NodeID, payload []byte) {
	if from, datagram, ok := cutPath(entry, payload); ok {
		s.receive(datagram, from)
	}
}

func (s *Switch) send(datagram []byte, to path) {
	header := to.encode()
	switch {
	case to.entry == s.cluster.ID():
		s.config.Socket.Send(datagram, to.remote, to.local)
	case !s.cluster.Reaches(to.entry):
		// This may not get past a NAT, but a client that only listens would never find another way in.
		s.config.Socket.Send(datagram, to.remote, netip.Addr{})
	case !s.cluster.SendDatagram(to.entry, outboundService, header[:], datagram):
		s.dropped(reason.Backlog, 1)
	}
}

func (s *Switch) sendForwarded(_ cluster.NodeID, payload []byte) {
	if to, datagram, ok := cutPath(s.cluster.ID(), payload); ok {
		s.config.Socket.Send(datagram, to.remote, to.local)
	}
}
