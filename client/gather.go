package client

import (
	"context"

	"github.com/bobbin-relay/bobbin/client/internal/retry"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// applyMove passes a move notice on to the session's goroutine. It needs client.mu.
func (c *connection) applyMove(urls []string) {
	var to *endpoint
	if len(urls) > 0 {
		to = directEndpoint(c.endpoint, urls)
		if to == nil || c.session.client.options.NoGather {
			return
		}
	}
	select {
	case c.moveWanted <- to:
	default:
	}
}

// directEndpoint picks, from a node's URLs, the one to move to from the present endpoint. It
// returns nil if none fits: a move keeps its transport, and never goes from TLS to plain.
func directEndpoint(present endpoint, urls []string) *endpoint {
	var picked *endpoint
	var udpAddr string
	for _, url := range urls {
		addr, err := relayaddr.Parse(url)
		if err != nil {
			continue
		}
		if !addr.WebSocket && !addr.TLS {
			udpAddr = addr.HostPort
		}
		fits := addr.WebSocket == present.WebSocket && (addr.TLS || !present.TLS)
		if fits && (picked == nil || picked.TLS && !addr.TLS) {
			picked = &endpoint{Addr: addr, given: url, index: present.index, direct: true}
		}
	}
	if picked != nil {
		picked.udpAddr = udpAddr
	}
	return picked
}

// gather tries once to resume on the node that the relay has named, and returns old if that
// fails. A refusal says nothing about the session, since the address may lead anywhere.
func (s *session) gather(old *connection, to endpoint) *connection {
	// If the old connection ends meanwhile, the game's addresses do not wait for this dial.
	ctx, cancel := context.WithTimeout(old.ctx, retry.MoveFor)
	defer cancel()
	conn, err := s.dialCandidate(ctx, to)
	if err != nil || s.resumeOn(conn) != nil {
		return old
	}
	return conn
}
