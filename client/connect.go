package client

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/bobbin-relay/bobbin/client/internal/retry"
	"github.com/bobbin-relay/bobbin/client/internal/wire"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// implementation tells Bobbin that this client takes object messages and notices.
const implementation = "Bobbin Go"

// offer returns the implementation that goes before Connect or a resume request, and asks for Bobbin's additions.
func (o Options) offer() wire.Frame {
	name := implementation + " +channels"
	if o.resumes() && !o.NoGather {
		name += " +gather"
	}
	if o.resumes() {
		name += " +resume"
	}
	return wire.Implementation(name)
}

// An endpoint is an address to connect to.
type endpoint struct {
	relayaddr.Addr
	given string
	// index is its place among the game's addresses. A direct one has that of the last one used.
	index int
	// direct is set for a node's own address, which the relay has named for one move.
	direct bool
	// udpAddr is where that node takes datagrams, if that is known.
	udpAddr string
}

func parseEndpoints(addrs []string) ([]endpoint, error) {
	var endpoints []endpoint
	for index, given := range addrs {
		addr, err := relayaddr.Parse(given)
		if err != nil {
			return nil, err
		}
		endpoints = append(endpoints, endpoint{Addr: addr, given: given, index: index})
	}
	return endpoints, nil
}

// connectFirst tries again after draining: such a node sends resumable clients on to the others.
func (c *Client) connectFirst(ctx context.Context) (*session, error) {
	for failures := 0; ; failures++ {
		s, err := c.connect(ctx, failures%len(c.endpoints))
		code := codeOf(err)
		if code != "draining" || !c.options.resumes() || failures == retry.QuickTries {
			return s, err
		}
		if !sleep(ctx, retry.ResumePause(code, failures, rand.Float64())) {
			return nil, err
		}
	}
}

// connect makes one attempt at the endpoint with this index, and on success makes its session the client's.
func (c *Client) connect(ctx context.Context, index int) (*session, error) {
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	s, err := c.negotiate(ctx, index)
	if err != nil {
		return nil, wrapf(err, "connect to %s", c.endpoints[index].given)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.session = s
	return s, nil
}

// negotiate allows for Bluewing servers, which hang up on a client that names itself before Connect.
func (c *Client) negotiate(ctx context.Context, index int) (*session, error) {
	token, err := c.nextToken(ctx)
	if err != nil {
		return nil, err
	}
	s, err := c.open(ctx, index, token, true)
	if _, hungUp := errors.AsType[earlyHangUpError](err); !hungUp {
		return s, err
	}
	s, err = c.open(ctx, index, token, false)
	if err != nil || !s.isBobbin(ctx) {
		return s, err
	}
	s.abandon() // It was an outage that hung up.
	return c.open(ctx, index, token, true)
}

// An earlyHangUpError is the end of a connection before Connect was answered, with no code.
type earlyHangUpError struct{ error }

func (e earlyHangUpError) Unwrap() error { return e.error }

// isBobbin reports whether the relay answers the handshake's probe. It has done so once it answers a later request.
func (s *session) isBobbin(ctx context.Context) bool {
	if s.client.Name() == "" {
		_, _ = s.roundTrip(ctx, &request{kind: wire.ListRequest, frame: wire.List()})
	}
	return locked(s.client, func() bool { return s.conn != nil && s.conn.watchdog.armed.Load() })
}

// open returns a session that has finished its handshake.
func (c *Client) open(ctx context.Context, index int, token string, offer bool) (*session, error) {
	s := c.newSession()
	conn, err := s.dial(ctx, c.endpoints[index])
	if err == nil {
		s.start(conn)
		err = s.greet(ctx, token, offer)
	}
	if errors.Is(err, ErrDisconnected) && codeOf(err) == "" {
		err = earlyHangUpError{err}
	}
	if err == nil {
		err = s.introduce(ctx, conn)
	}
	if err != nil {
		s.abandon()
		return nil, err
	}
	return s, nil
}

// greet is the handshake as far as Connect.
func (s *session) greet(ctx context.Context, token string, offer bool) error {
	if offer {
		if err := s.enqueue(ctx, &outgoing{frame: s.client.options.offer()}); err != nil {
			return err
		}
	}
	// The token goes before Connect, so that a backend which approves connections sees it.
	if token != "" {
		if err := s.setToken(ctx, token); err != nil {
			return err
		}
	}
	_, err := s.roundTrip(ctx, &request{kind: wire.ConnectRequest, frame: wire.Connect()})
	return err
}

// introduce is the rest of the handshake.
func (s *session) introduce(ctx context.Context, conn *connection) error {
	c := s.client
	// A relay that gave neither a ticket nor a hello may have ignored the offer.
	if !locked(c, func() bool { return s.hasTicket() || s.takesChannelRequests }) {
		if err := s.enqueue(ctx, &outgoing{frame: wire.Implementation(implementation)}); err != nil {
			return err
		}
	}
	if err := s.enqueue(ctx, &outgoing{frame: conn.watchdog.nextProbe()}); err != nil {
		return err
	}
	if err := conn.connectUDP(ctx); err != nil {
		return err
	}
	if name := c.Name(); name != "" {
		return s.setName(ctx, name)
	}
	return nil
}

// abandon ends a session that never became the client's. A resumable one says goodbye, or the relay would hold it.
func (s *session) abandon() {
	close(s.abandoned)
	s.beginClosing()
	if !locked(s.client, s.hasTicket) {
		s.cancel(ErrClosed)
	}
	_ = s.wait()
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	s.detach()
}
