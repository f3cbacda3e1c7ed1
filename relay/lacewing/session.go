package lacewing

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/udp"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A connection is the part of [transport.Conn] that long polling has too.
type connection interface {
	RemoteAddr() netip.AddrPort
	Write(p []byte)
	Share(p []byte)
	WriteLossy(p []byte, messages int)
	Established()
	Pause()
	Resume()
	Close(why reason.Reason)
	Farewell(p []byte)
}

// A session is one client, on any kind of connection.
type session struct {
	server *Server
	peer   *relay.Peer
	conn   connection
	// wantsResume says that the client counts frames, so blasts and masters must be unambiguous.
	wantsResume atomic.Bool
	framing     codec.Framing

	// Only the connection's handler touches these.
	identified      bool
	unansweredPings uint8
	pingedAt        time.Duration // the connection's Silence at the latest Ping

	takesObjects atomic.Bool
	knowsBobbin  atomic.Bool           // the client expects notices, and may put objects in datagrams
	pacer        atomic.Pointer[pacer] // for native Bluewing only

	mu                 sync.Mutex
	connectedAt        time.Duration
	binding            udp.Binding
	datagramSecret     *codec.Secret // nil unless the session is resumable
	objectBlastLimiter *rate.Limiter // nil until the first blasted object
}

func (s *session) open(server *Server, conn connection, framing codec.Framing) {
	s.server = server
	s.conn = conn
	s.framing = framing
	s.takesObjects.Store(framing == codec.JSON)
	s.peer = server.config.Hub.NewPeer(s, channel.Lacewing, conn.RemoteAddr())
}

func (s *session) connected() bool { return s.peer.Key() != 0 }

// noteBobbinClient records that the client expects notices.
func (s *session) noteBobbinClient() {
	s.knowsBobbin.Store(true)
	s.peer.HearAway()
}

// ready pauses the connection if the hub wants no more for now.
func (s *session) ready() bool {
	if s.peer.Ready() {
		return true
	}
	s.conn.Pause()
	return false
}

// write queues whole messages.
func (s *session) write(messages []byte) {
	if p := s.pacer.Load(); p != nil {
		p.write(messages)
	} else {
		s.conn.Write(messages)
	}
}

func (s *session) fail(err error) { s.conn.Close(reason.Of(err, reason.ProtocolError)) }

// Resume implements [relay.Session].
func (s *session) Resume() { s.conn.Resume() }
