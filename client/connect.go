package client

import (
	"cmp"
	"context"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// implementation tells Bobbin that this client takes object messages and notices.
const implementation = "Bobbin Go"

type endpoint struct {
	relayaddr.Addr
	given string
}

func parseEndpoints(addrs []string) ([]endpoint, error) {
	var endpoints []endpoint
	for _, given := range addrs {
		addr, err := relayaddr.Parse(given)
		if err != nil {
			return nil, err
		}
		endpoints = append(endpoints, endpoint{addr, given})
	}
	return endpoints, nil
}

// connect makes one attempt, and on success makes its session the client's.
func (c *Client) connect(ctx context.Context, to endpoint) (*session, error) {
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	token, err := c.nextToken(ctx)
	if err != nil {
		return nil, wrapf(err, "connect to %s", to.given)
	}
	l, udpAddr, err := c.dial(ctx, to.Addr)
	if err != nil {
		return nil, wrapf(err, "connect to %s", to.given)
	}
	s := c.newSession(l)
	if err := s.handshake(ctx, token, udpAddr); err != nil {
		s.abandon()
		return nil, wrapf(err, "connect to %s", to.given)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.session = s
	return s, nil
}

// dial also returns where datagrams go, if anywhere.
func (c *Client) dial(ctx context.Context, addr relayaddr.Addr) (l link, udpAddr string, err error) {
	if addr.WebSocket {
		l, err = dialWebSocket(ctx, addr, c.options)
		return l, "", err
	}
	stream, err := dialStream(ctx, addr, c.options)
	switch {
	case err != nil || c.options.NoUDP:
		return stream, "", err
	case addr.TLS:
		return stream, c.options.UDPAddr, nil
	}
	// The host name could resolve to another node, so UDP uses the connection's IP address.
	return stream, cmp.Or(c.options.UDPAddr, stream.socket.RemoteAddr().String()), nil
}

func (s *session) handshake(ctx context.Context, token, udpAddr string) error {
	c := s.client
	// The token goes first, so that a backend which approves connections sees it.
	if token != "" {
		if err := s.setToken(ctx, token); err != nil {
			return err
		}
	}
	if _, err := s.roundTrip(ctx, &request{kind: wire.ConnectRequest, frame: wire.Connect()}); err != nil {
		return err
	}
	if err := s.enqueue(ctx, wire.Implementation(implementation)); err != nil {
		return err
	}
	if err := s.enqueue(ctx, s.watchdog.nextProbe()); err != nil {
		return err
	}
	if udpAddr != "" {
		if err := s.openUDP(ctx, udpAddr); err != nil {
			return err
		}
	}
	if name := c.Name(); name != "" {
		return s.setName(ctx, name)
	}
	return nil
}

// abandon ends a session that never became the client's.
func (s *session) abandon() {
	close(s.abandoned)
	s.link.abort()
	s.workers.Wait()
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	s.detach()
}
