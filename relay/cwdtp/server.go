// Package cwdtp serves the Colonial Wars Data Transfer Protocol: named events
// with JSON arguments, over WebSocket.
//
// CWDTP has no names or channels of its own. The URL seats a client, and events
// named relay::… do the rest. docs/reference/protocols/cwdtp.md is the manual.
package cwdtp

import (
	"net/http"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/internal/meter"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// eventOverheadBytes is how much more than the largest payload an event's JSON may
// have, for its name, quotes and brackets.
const eventOverheadBytes = 64 << 10

// Config describes a node's CWDTP service.
type Config struct {
	Hub    *relay.Hub
	Ledger *ledger.Ledger
	// KeyHash is for the clients whose hello does not say which they expect.
	KeyHash KeyHash
	// IdleTimeout is the transport's idle time-out. Pings are sent well within it. Zero is none.
	IdleTimeout time.Duration
	// MaxBacklogBytes is the transport's limit. If it is set, messages count against it before encoding.
	MaxBacklogBytes int
}

// Protocols returns what the game port needs to serve CWDTP clients: one for each spelling of the subprotocol.
func Protocols(config Config) []transport.WebSocketProtocol {
	return []transport.WebSocketProtocol{config.protocol(codec.Subprotocol), config.protocol(codec.OldSubprotocol)}
}

func (c *Config) protocol(subprotocol string) transport.WebSocketProtocol {
	return transport.WebSocketProtocol{
		Name:            channel.CWDTP.String(),
		Subprotocols:    []string{subprotocol},
		MaxMessageBytes: 2 * c.maxEventBytes(), // as UTF-16
		Open: func(conn transport.WebSocketConn, request *http.Request) transport.MessageHandler {
			s := &session{config: c, conn: conn, urlOptions: parseURLOptions(request.URL.RawQuery, subprotocol)}
			s.peer = c.Hub.NewPeer(s, channel.CWDTP, conn.RemoteAddr())
			s.run = s.peer.NewRun(s)
			s.meter = meter.New(s.peer)
			return s
		},
	}
}

// maxEventBytes limits an event's name and arguments as UTF-8, in both directions. Zero is no limit.
func (c *Config) maxEventBytes() int {
	if limit := c.Hub.Limits().MaxMessageBytes; limit > 0 {
		return limit + eventOverheadBytes
	}
	return 0
}
