package lacewing

import (
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/udp"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// maxDatagramBytes is the most that UDP carries over IPv4.
const maxDatagramBytes = 65507

// A datagram is one that a client, or someone who claims to be one, has sent.
type datagram struct {
	id    uint16
	input codec.Input
	path  udp.Path
}

// parse reports false for all but hellos, pongs and messages: a request must come on the connection.
func (d *datagram) parse(payload []byte) bool {
	frame, id, ok := codec.ParseDatagram(payload)
	if d.id = id; !ok || d.input.Decode(frame) != nil {
		return false
	}
	return d.isHello() || d.input.Op == codec.Pong || d.input.IsMessage() && !isForRelay(&d.input)
}

func (d *datagram) isHello() bool { return d.input.Op == codec.UDPHello }

// receiveDatagram acts on a datagram that has this session's id, or returns why it is not its client's.
func (s *session) receiveDatagram(d *datagram, suspect bool) (miss reason.Code) {
	verdict, path := s.judge(udp.Offer{Path: d.path, Hello: d.isHello(), Suspect: suspect})
	if verdict == udp.Probe {
		s.server.datagrams.send(codec.Datagram.Ping(nil), path)
	}
	switch {
	case verdict != udp.Accept:
		return reason.UDPWrongSource
	case d.isHello():
		s.server.datagrams.send(codec.Datagram.UDPWelcome(nil), path)
	case d.input.Object && !s.knowsBobbin.Load(): // no other client is known to blast one
		s.server.dropped(reason.InvalidMessage, 1)
	case d.input.IsMessage():
		b := s.newBatch()
		b.add(&d.input, true)
		b.end()
	}
	return ""
}

func (s *session) judge(offer udp.Offer) (udp.Verdict, udp.Path) {
	config, now := &s.server.config, s.server.now()
	terms := udp.Terms{IP: s.conn.RemoteAddr().Addr(), Least: config.SourceMatch}
	s.mu.Lock()
	defer s.mu.Unlock()
	terms.Open = config.HandshakeTimeout == 0 || now-s.connectedAt <= config.HandshakeTimeout
	verdict := s.binding.Judge(offer, terms, now)
	path, _ := s.binding.Path()
	return verdict, path
}

// datagramPath returns the way to the client, unless it has none or its entry node is gone.
func (s *session) datagramPath() (udp.Path, bool) {
	s.mu.Lock()
	path, bound := s.binding.Path()
	s.mu.Unlock()
	return path, bound && s.server.config.Cluster.Reaches(cluster.NodeID(path.Node))
}

func (s *session) keepDatagramsAlive() {
	s.mu.Lock()
	due := s.binding.KeepAlive(s.server.now())
	s.mu.Unlock()
	if !due {
		return
	}
	path, open := s.datagramPath()
	if !open { // where nodes share an address this arrives, and the answer shows a new way
		path.Node = uint32(s.server.config.Cluster.ID())
	}
	s.server.datagrams.send(codec.Datagram.Ping(nil), path)
}
