package lacewing

import (
	"cmp"
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/longpoll"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/udp"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// maxPingInterval keeps a quiet connection alive through NATs and proxies.
const maxPingInterval = 15 * time.Second

// A SourceMatch says how closely a datagram's source address must match the address of the client's connection.
type SourceMatch = udp.Match

// The values of a [SourceMatch], which as text are "exact", "subnet" and "any".
const (
	MatchExact  = udp.Exact
	MatchSubnet = udp.Subnet
	MatchAny    = udp.Any
)

// Config describes a [Server]. A limit or time-out of zero is none.
type Config struct {
	Hub     *relay.Hub
	Cluster *cluster.Node
	Ledger  *ledger.Ledger

	Welcome string
	// SourceMatch is [MatchSubnet] if zero.
	SourceMatch SourceMatch
	// MaxBacklogBytes bounds what waits for a poll or for a Pong.
	MaxBacklogBytes               int
	HandshakeTimeout, IdleTimeout time.Duration
}

// A Server is the Lacewing side of one node.
type Server struct {
	config       Config
	maxBodyBytes int
	pingInterval time.Duration
	started      time.Time

	formats   formats
	datagrams *router
	polls     *longpoll.Service

	eventBuffers sync.Pool
}

// Serve registers the protocol on a game port. The cluster must not have started yet.
func Serve(config Config, host *transport.Server, port *transport.Listener, socket *transport.UDPSocket) *Server {
	s := newServer(config, socket)
	name := channel.Lacewing.String()
	s.polls = longpoll.New(longpoll.Config{
		Cluster: config.Cluster, Ledger: config.Ledger, Admit: host.Admit, Open: s.openPolled,
		MaxBodyBytes: s.maxBodyBytes, MaxBacklogBytes: config.MaxBacklogBytes,
		HandshakeTimeout: config.HandshakeTimeout, IdleTimeout: config.IdleTimeout,
	})
	port.Handle(transport.Protocol{
		Name: name, Open: s.openStream, MaxInputBytes: s.maxBodyBytes + codec.MaxHeaderBytes, TLS: true,
		Refusal: func(why reason.Reason) []byte { return connectDenial(codec.Stream, why) },
	})
	port.HandleWebSocket(transport.WebSocketProtocol{
		Name: name, Subprotocols: []string{"bluewing"}, MaxMessageBytes: 1 + s.maxBodyBytes,
		Open: func(conn transport.WebSocketConn, _ *http.Request) transport.MessageHandler {
			return s.openWebSocket(conn)
		},
		Refusal: func(why reason.Reason) []byte { return connectDenial(codec.WebSocket, why) },
	})
	for path, handler := range s.polls.Routes() {
		port.HandleHTTP(path, handler)
	}
	socket.Handle(name, s.datagrams.receive)
	return s
}

func newServer(config Config, socket datagramSocket) *Server {
	config.SourceMatch = cmp.Or(config.SourceMatch, MatchSubnet)
	s := &Server{
		config: config, maxBodyBytes: codec.BodyLimit(config.Hub.Limits().MaxMessageBytes),
		pingInterval: maxPingInterval, started: time.Now(),
	}
	if config.IdleTimeout > 0 {
		s.pingInterval = min(config.IdleTimeout/3, maxPingInterval)
	}
	s.formats.init(s)
	s.eventBuffers.New = func() any { return new(eventBuffer) }
	s.datagrams = newRouter(s, socket)
	return s
}

// Run times out long-poll sessions until ctx ends, and then closes them.
func (s *Server) Run(ctx context.Context) { s.polls.Run(ctx) }

// Drain lets long polling finish, and then refuses its requests. Call it after
// the node's clients are disconnected, and before the node leaves the cluster.
func (s *Server) Drain(ctx context.Context) { s.polls.Drain(ctx) }

func (s *Server) now() time.Duration { return time.Since(s.started) }

func (s *Server) dropped(code reason.Code, count int) {
	s.config.Ledger.Dropped(channel.Lacewing.String(), code, count)
}
