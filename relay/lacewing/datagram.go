package lacewing

import (
	"crypto/subtle"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/udp"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// maxDatagramBytes is the most that UDP carries over IPv4.
const maxDatagramBytes = 65507

// A datagram is a received UDP message. Its id is only the sender's claim.
type datagram struct {
	id    uint16
	input codec.Input
	path  udp.Path
	// prefix is set if prefixed, as a resumable client's datagrams are.
	prefix   codec.Prefix
	prefixed bool
}

// parse accepts only hellos, pongs and game messages. Requests must come on the connection.
func (d *datagram) parse(payload []byte) bool {
	d.prefix, payload, d.prefixed = codec.CutPrefix(payload)
	frame, id, ok := codec.ParseDatagram(payload)
	d.id = id
	if !ok || d.input.Decode(frame) != nil {
		return false
	}
	return d.isHello() || d.input.Op == codec.Pong || d.input.IsMessage() && !isForRelay(&d.input)
}

func (d *datagram) isHello() bool { return d.input.Op == codec.UDPHello }

// receiveDatagram handles a datagram that carries this session's id. It returns
// a code if the datagram did not come from the session's client.
func (s *session) receiveDatagram(d *datagram, suspect bool) (miss reason.Code) {
	verdict, path := s.checkSource(d, suspect)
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

func (s *session) checkSource(d *datagram, suspect bool) (udp.Verdict, udp.Path) {
	config, now := &s.server.config, s.server.now()
	policy := udp.Policy{IP: s.conn.RemoteAddr().Addr(), MinMatch: config.SourceMatch}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.datagramSecret != nil || d.prefixed {
		if s.datagramSecret == nil || subtle.ConstantTimeCompare(s.datagramSecret[:], d.prefix.Secret[:]) != 1 {
			return udp.Miss, udp.Path{}
		}
		s.binding.Follow(d.path, now)
		return udp.Accept, d.path
	}
	policy.Bindable = config.HandshakeTimeout == 0 || now-s.connectedAt <= config.HandshakeTimeout
	verdict := s.binding.Check(udp.Datagram{Path: d.path, Hello: d.isHello(), Suspect: suspect}, policy, now)
	path, _ := s.binding.Path()
	return verdict, path
}

// datagramPath returns the client's UDP path. It reports false if there is none, or if its entry node is gone.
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
	if !open {
		// The entry node is gone, so ping from this one. If the nodes share an
		// address, the client accepts the ping, and its Pong sets a new path.
		path.Node = uint32(s.server.config.Cluster.ID())
	}
	s.server.datagrams.send(codec.Datagram.Ping(nil), path)
}
