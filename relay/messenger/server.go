// Package messenger serves Messenger, a publish-and-subscribe bus for robots.
//
// The bus is one channel that every client joins. Each node gets all of its
// messages and filters them by its own clients' listens, so the cluster needs
// no table of subscriptions. docs/reference/protocols/messenger.md is the manual.
package messenger

import (
	"io"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/meter"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// Config describes a [Server].
type Config struct {
	Hub    *relay.Hub
	Ledger *ledger.Ledger
	Logger *slog.Logger
	// Channel names the bus.
	Channel string
	// MessageLog, if set, gets a line for each message and event of this node's clients.
	MessageLog io.Writer
}

// A Server is what one node's Messenger sessions share.
type Server struct {
	hub           *relay.Hub
	ledger        *ledger.Ledger
	channel       string
	log           *messageLog
	stopAccepting func()
}

// Serve has the listener serve Messenger clients. The Server must be closed in the end.
func Serve(listener *transport.Listener, config Config) *Server {
	s := &Server{
		hub: config.Hub, ledger: config.Ledger, channel: config.Channel,
		log: newMessageLog(config.MessageLog, config.Logger), stopAccepting: sync.OnceFunc(listener.Close),
	}
	// After an orderly close the Python client spins for ever; after a reset it reconnects.
	protocol := transport.Protocol{Name: channel.Messenger.String(), Open: s.open, Reset: true}
	if limit := s.hub.Limits().MaxMessageBytes; limit > 0 {
		protocol.MaxInputBytes = frame.MaxHeaderBytes + limit
	}
	listener.Handle(protocol)
	return s
}

func (s *Server) open(conn transport.Conn) transport.Handler {
	session := &session{server: s, conn: conn, heartbeats: newHeartbeatTimer(time.Now()), listRequests: rate.NewLimiter(listsPerSecond, listBurst)}
	session.peer = s.hub.NewPeer(session, channel.Messenger, conn.RemoteAddr())
	session.run = session.peer.NewRun(session)
	session.meter = meter.New(session.peer)
	return session
}

// Close finishes the message log.
func (s *Server) Close() { s.log.close() }
