package cluster

import (
	"bufio"
	"fmt"
	"log"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/bobbin-relay/bobbin/cluster/internal/advertise"
	"github.com/bobbin-relay/bobbin/internal/connlimit"
)

// A gossipPort is memberlist's transport with two additions: it bounds the TCP
// connections, and it answers phase queries.
type gossipPort struct {
	*memberlist.NetTransport
	node    *Node
	limiter *connlimit.Limiter
	streams chan net.Conn // those that are for memberlist
	closed  chan struct{}
	closing sync.Once
}

func openGossipPort(n *Node, bind *net.TCPAddr, logger *log.Logger) (*gossipPort, error) {
	config := &memberlist.NetTransportConfig{BindAddrs: []string{"0.0.0.0"}, BindPort: bind.Port, Logger: logger}
	if bind.IP != nil && !bind.IP.IsUnspecified() {
		config.BindAddrs[0] = bind.IP.String()
	}
	transport, err := memberlist.NewNetTransport(config)
	// For port 0 the system picks a free TCP port, whose number may be taken on UDP.
	const retries = 10
	for try := 0; err != nil && bind.Port == 0 && try < retries; try++ {
		transport, err = memberlist.NewNetTransport(config)
	}
	if err != nil {
		return nil, err
	}
	p := &gossipPort{
		NetTransport: transport, node: n, limiter: connlimit.New(n.config.MaxHandshakes, 0),
		streams: make(chan net.Conn), closed: make(chan struct{}),
	}
	go p.acceptLoop()
	return p, nil
}

func (p *gossipPort) StreamCh() <-chan net.Conn { return p.streams }

func (p *gossipPort) Shutdown() error {
	// acceptLoop ends last, because the listener may be waiting to hand it a connection.
	defer p.closing.Do(func() { close(p.closed) })
	return p.NetTransport.Shutdown()
}

func (p *gossipPort) acceptLoop() {
	for {
		select {
		case conn := <-p.NetTransport.StreamCh():
			go p.route(p.limiter.Add(conn))
		case <-p.closed:
			return
		}
	}
}

// route tells a phase query from gossip by the first byte.
func (p *gossipPort) route(conn net.Conn) {
	_ = conn.SetDeadline(time.Now().Add(p.node.config.LinkTimeout)) // if this fails, so does the read
	reader := bufio.NewReader(conn)
	first, err := reader.Peek(1)
	if err != nil {
		conn.Close()
		return
	}
	if first[0] == phaseQuery[0] {
		p.node.answerPhaseQuery(conn)
		conn.Close()
		return
	}
	select {
	case p.streams <- bufferedConn{conn, reader}:
	case <-p.closed:
		conn.Close()
	}
}

type bufferedConn struct {
	net.Conn
	reader *bufio.Reader
}

func (c bufferedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }

// advertiseIP returns the address that the node gives to the others.
func (n *Node) advertiseIP(bind *net.TCPAddr) (netip.Addr, error) {
	if ip := n.config.AdvertiseIP.Unmap(); ip.IsValid() {
		if ip.IsUnspecified() || ip.IsMulticast() || ip.Zone() != "" {
			return netip.Addr{}, fmt.Errorf("other nodes cannot connect to %v; set --advertise-ip to an address of this host", ip)
		}
		return ip, nil
	}
	if ip := bind.AddrPort().Addr().Unmap(); ip.IsValid() && !ip.IsUnspecified() {
		return ip.WithZone(""), nil
	}
	seeds, _ := n.resolveSeeds() // joinLoop reports what does not resolve
	ip, err := advertise.Detect(seeds)
	if err != nil {
		return netip.Addr{}, fmt.Errorf("cannot detect this node's address: %w; set --advertise-ip", err)
	}
	n.log.Info("detected this node's address; if other nodes cannot reach it, set --advertise-ip", "ip", ip)
	return ip, nil
}
