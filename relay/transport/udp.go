package transport

import (
	"errors"
	"net"
	"net/netip"
	"sync"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	maxDatagram = 64 << 10
	// kernelBufferBytes is asked for each way. The system may grant less.
	kernelBufferBytes = 4 << 20
	// These bound what waits for a flush.
	maxWaitingBytes, maxWaitingDatagrams = 8 << 20, 1 << 16
	// A send buffer larger than maxReusedBytes is freed after its flush.
	maxReusedBytes = 1 << 20
)

// A UDPSocket is one UDP port. Give it its handler before [Server.Start].
type UDPSocket struct {
	server   *Server
	engine   udpEngine
	addr     netip.AddrPort
	protocol string
	handler  func(payload []byte, remote netip.AddrPort, local netip.Addr)

	mu      sync.Mutex
	waiting datagrams
	entry   flushEntry
	closed  bool

	sending sync.Mutex // taken before mu
	leaving datagrams
}

// A udpEngine makes a UDPSocket's system calls.
type udpEngine interface {
	// receive hands on batches until the engine is closed.
	receive(batch func([]datagram))
	// send returns how many could not be sent. One goroutine calls it at a time.
	send([]datagram) (failed int)
	close()
}

type datagram struct {
	payload []byte
	remote  netip.AddrPort
	local   netip.Addr
}

type datagrams struct {
	list  []datagram
	bytes []byte
}

// ListenUDP opens a UDP port, which the server closes.
func (s *Server) ListenUDP(addr string) (*UDPSocket, error) {
	packets, err := net.ListenPacket("udp", addr)
	if err != nil {
		return nil, err
	}
	udp := packets.(*net.UDPConn)
	if err := errors.Join(udp.SetReadBuffer(kernelBufferBytes), udp.SetWriteBuffer(kernelBufferBytes)); err != nil {
		s.log.Debug("keeping the default UDP buffers", "cause", err)
	}
	u := &UDPSocket{server: s, addr: localAddr(udp), engine: portableUDP{udp}}
	u.entry.socket = u
	if !s.portable {
		u.engine, err = newBatchedUDP(udp)
		if err != nil {
			return nil, err
		}
	}
	s.sockets = append(s.sockets, u)
	return u, nil
}

func localAddr(udp *net.UDPConn) netip.AddrPort {
	return unmapped(udp.LocalAddr().(*net.UDPAddr).AddrPort())
}

// Addr returns the address that the socket is bound to.
func (u *UDPSocket) Addr() netip.AddrPort { return u.addr }

// Handle sets the function that gets each datagram whose sender is not denied.
// It is called from one goroutine, and the payload is valid only during the call.
// Local is the datagram's destination, or invalid if the system does not tell.
// Protocol labels the socket's drops in the ledger.
func (u *UDPSocket) Handle(protocol string, handler func(payload []byte, remote netip.AddrPort, local netip.Addr)) {
	u.protocol, u.handler = protocol, handler
}

func (u *UDPSocket) serve() {
	if u.handler == nil {
		return
	}
	u.engine.receive(func(batch []datagram) {
		u.server.Hold()
		defer u.server.Release()
		for i := range batch {
			u.deliver(&batch[i])
		}
	})
}

func (u *UDPSocket) deliver(d *datagram) {
	defer func() {
		if cause := recover(); cause != nil {
			u.server.logPanic(cause)
			u.drop(reason.InternalError, 1)
		}
	}()
	if u.server.admission.denies(d.remote.Addr()) {
		u.drop(reason.AddressDenied, 1)
		return
	}
	u.handler(d.payload, d.remote, d.local)
}

// Send queues a copy of a datagram. Its source address is local, if that is valid.
// Send never blocks, and obeys holds. The ledger counts what cannot be sent.
func (u *UDPSocket) Send(payload []byte, remote netip.AddrPort, local netip.Addr) {
	u.mu.Lock()
	defer u.mu.Unlock()
	w := &u.waiting
	if u.closed {
		return
	}
	if len(w.bytes)+len(payload) > maxWaitingBytes || len(w.list) == maxWaitingDatagrams {
		u.drop(reason.Backlog, 1)
		return
	}
	start := len(w.bytes)
	w.bytes = append(w.bytes, payload...)
	w.list = append(w.list, datagram{w.bytes[start:], remote, local})
	if len(w.list) == 1 {
		u.server.flusher.add(&u.server.flusher.udpSockets, &u.entry)
	}
}

func (u *UDPSocket) flush(*writeBatch) (cost int) {
	u.sending.Lock()
	defer u.sending.Unlock()
	u.mu.Lock()
	u.waiting, u.leaving = u.leaving, u.waiting
	u.mu.Unlock()
	if len(u.leaving.list) == 0 { // close has sent them, or mute has dropped them
		return 0
	}
	cost = len(u.leaving.list)
	u.drop(reason.NetworkError, u.engine.send(u.leaving.list))
	clear(u.leaving.list)
	u.leaving = datagrams{u.leaving.list[:0], u.leaving.bytes[:0]}
	if cap(u.leaving.bytes) > maxReusedBytes {
		u.leaving = datagrams{}
	}
	return cost
}

func (u *UDPSocket) drop(code reason.Code, count int) {
	if count > 0 {
		u.server.ledger.Dropped(u.protocol, code, count)
	}
}

// mute drops the waiting datagrams and all later ones.
func (u *UDPSocket) mute() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.closed = true
	u.waiting = datagrams{}
}

func (u *UDPSocket) close() {
	u.mu.Lock()
	u.closed = true
	u.mu.Unlock()
	u.flush(nil) // sessions may have queued farewells
	u.engine.close()
}
