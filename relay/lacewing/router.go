package lacewing

import (
	"net/netip"
	"sync"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/udp"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Each of these services carries a packed path and then a datagram.
const (
	// inService goes from the entry node to the one node that holds the datagram's id.
	inService = "li"
	// sharedService goes to every node that may hold the id. Misses are expected, so none is reported back.
	sharedService = "ls"
	// missService tells the entry node that a datagram matched no client. It carries only the header.
	missService = "lm"
	// outService goes from a client's node to its entry node.
	outService = "lo"
)

type datagramSocket interface {
	Send(payload []byte, remote netip.AddrPort, local netip.Addr)
}

// A router carries datagrams between the node where they enter the cluster and the node of their client.
type router struct {
	server  *Server
	cluster *cluster.Node
	socket  datagramSocket
	misses  *udp.Misses
	// pathBuffers saves an allocation for each recipient of a blast.
	pathBuffers sync.Pool
}

func newRouter(server *Server, socket datagramSocket) *router {
	r := &router{server: server, cluster: server.config.Cluster, socket: socket, misses: udp.NewMisses()}
	r.pathBuffers.New = func() any { return new([udp.PathBytes]byte) }
	r.handle(inService, r.receiveForwarded)
	r.handle(sharedService, r.receiveShared)
	r.handle(missService, r.receiveMiss)
	r.handle(outService, func(path udp.Path, payload []byte) { socket.Send(payload, path.Remote, path.Local) })
	return r
}

func (r *router) handle(service string, handler func(udp.Path, []byte)) {
	r.cluster.HandleDatagram(service, func(from cluster.NodeID, data []byte) {
		if path, payload, ok := udp.Unpack(data, uint32(from)); ok {
			handler(path, payload)
		}
	})
}

// receive takes a datagram from this node's socket.
func (r *router) receive(payload []byte, remote netip.AddrPort, local netip.Addr) {
	remote = netip.AddrPortFrom(remote.Addr().Unmap(), remote.Port())
	d := datagram{path: udp.Path{Remote: remote, Node: uint32(r.cluster.ID()), Local: local}}
	if !d.parse(payload) {
		r.server.dropped(reason.InvalidMessage, 1)
		return
	}
	miss := r.dispatch(&d)
	if miss == "" {
		return
	}
	flow := udp.Flow(remote, d.isHello())
	switch holders := r.holdersOf(&d); {
	case r.misses.TooMany(flow, r.server.now()):
		r.recordMiss(&d, reason.RateLimited)
	case len(holders) == 0:
		r.misses.Add(flow, r.server.now())
		r.recordMiss(&d, miss)
	case len(holders) == 1:
		r.forward(holders[0], inService, d.path, payload)
	default:
		for _, node := range holders {
			r.forward(node, sharedService, d.path, payload)
		}
	}
}

// holdersOf returns the other nodes that may have the datagram's client.
func (r *router) holdersOf(d *datagram) []cluster.NodeID {
	if !d.prefixed {
		return r.server.config.Hub.Holders(d.id)
	}
	if node := cluster.NodeID(d.prefix.Node); node != r.cluster.ID() && r.cluster.Reaches(node) {
		return []cluster.NodeID{node}
	}
	return nil
}

func (r *router) receiveForwarded(path udp.Path, payload []byte) {
	d := datagram{path: path}
	if !d.parse(payload) {
		return
	}
	if miss := r.dispatch(&d); miss != "" {
		r.recordMiss(&d, miss)
		_, datagram, _ := codec.CutPrefix(payload)
		r.queue(cluster.NodeID(path.Node), missService, path, datagram[:codec.DatagramHeaderBytes])
	}
}

func (r *router) receiveShared(path udp.Path, payload []byte) {
	d := datagram{path: path}
	if d.parse(payload) && r.dispatch(&d) != "" {
		r.recordHostMiss(&d)
	}
}

func (r *router) receiveMiss(path udp.Path, header []byte) {
	if frame, _, ok := codec.ParseDatagram(header); ok {
		r.misses.Add(udp.Flow(path.Remote, frame.IsHello()), r.server.now())
	}
}

// dispatch hands a datagram to the local session that has its id. It returns a code if no session accepts it.
func (r *router) dispatch(d *datagram) (miss reason.Code) {
	miss = reason.UDPUnknownID
	for peer := r.server.config.Hub.PeerByID(d.id); peer != nil && miss != ""; peer = peer.NextWithID() {
		if s, isLacewing := peer.Session().(*session); isLacewing && s.framing == codec.Stream {
			miss = s.receiveDatagram(d, d.isHello() && r.misses.TooMany(udp.Host(d.path.Remote.Addr()), r.server.now()))
		}
	}
	return miss
}

func (r *router) recordMiss(d *datagram, miss reason.Code) {
	r.server.dropped(miss, 1)
	r.recordHostMiss(d)
}

// recordHostMiss counts a hello that missed against its whole host, which may be trying every id.
func (r *router) recordHostMiss(d *datagram) {
	if d.isHello() {
		r.misses.Add(udp.Host(d.path.Remote.Addr()), r.server.now())
	}
}

// send sends a datagram from the node and address at which the client's latest one arrived.
func (r *router) send(payload []byte, path udp.Path) {
	if node := cluster.NodeID(path.Node); node != r.cluster.ID() {
		r.forward(node, outService, path, payload)
	} else {
		r.socket.Send(payload, path.Remote, path.Local)
	}
}

func (r *router) forward(to cluster.NodeID, service string, path udp.Path, payload []byte) {
	if !r.queue(to, service, path, payload) {
		r.server.dropped(reason.Backlog, 1)
	}
}

func (r *router) queue(to cluster.NodeID, service string, path udp.Path, payload []byte) (queued bool) {
	packed := r.pathBuffers.Get().(*[udp.PathBytes]byte)
	defer r.pathBuffers.Put(packed)
	*packed = path.Pack()
	return r.cluster.SendDatagram(to, service, packed[:], payload)
}
