package client

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// A Client is one player's connection to a relay.
type Client struct {
	options   Options
	endpoints []endpoint
	events    chan Event
	// ctx ends, with the cause, on Close or when the connection is lost for good.
	ctx    context.Context
	cancel context.CancelCauseFunc
	done   chan struct{}
	// lastRequestID is that of the latest request in JSON.
	lastRequestID atomic.Uint64

	// eventMu makes a change and its event one step. It is taken before mu.
	eventMu      sync.Mutex
	eventsClosed bool

	mu                   sync.Mutex
	session              *session // Nil while starting anew.
	id                   uint16
	name, token, welcome string
	channels             []*Channel
	clock                clock
	// reconnected is closed and replaced with each [Reconnected].
	reconnected chan struct{}
	// newIDs counts the sessions that rejoins have ended since then.
	newIDs int
	// deferredEvents come from methods that must not wait for the event queue.
	// There is at most one for each channel, and one [Interrupted].
	deferredEvents []Event
}

// Dial connects to the relay at addr, which is one of
//
//	HOST:PORT          TCP, with blasts on UDP; the default port is 6121
//	tls://HOST:PORT    TLS
//	ws://HOST:PORT/    WebSocket; wss:// with TLS
//
// The context bounds only the connecting. Close the client when done.
func Dial(ctx context.Context, addr string, options Options) (*Client, error) {
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	endpoints, err := parseEndpoints(append([]string{addr}, options.Fallbacks...))
	if err != nil {
		return nil, err
	}
	c := &Client{
		options: options, endpoints: endpoints, name: options.Name, token: options.Token,
		events: make(chan Event, options.EventQueue), done: make(chan struct{}), reconnected: make(chan struct{}),
	}
	c.ctx, c.cancel = context.WithCancelCause(context.Background())
	s, err := c.connectFirst(ctx)
	if err != nil {
		c.cancel(err)
		return nil, err
	}
	go c.run(s)
	return c, nil
}

// ID returns the id by which peers know this client. It changes when the client starts anew.
func (c *Client) ID() uint16 { return locked(c, func() uint16 { return c.id }) }

// Name returns the client's name as the relay accepted it.
func (c *Client) Name() string { return locked(c, func() string { return c.name }) }

// Welcome returns the relay's greeting.
func (c *Client) Welcome() string { return locked(c, func() string { return c.welcome }) }

// Channels returns the channels that the client is in, in the order joined.
func (c *Client) Channels() []*Channel {
	return locked(c, func() []*Channel { return slices.Clone(c.channels) })
}

// Events returns all that happens, in order. It is closed when the client has ended.
func (c *Client) Events() <-chan Event { return c.events }

// Err returns why the client has ended, or nil if it has not.
func (c *Client) Err() error { return context.Cause(c.ctx) }

// Close sends what is queued, says goodbye, and ends the client. It allows that
// a few seconds, in which an interrupted session may still resume.
func (c *Client) Close() {
	c.cancel(ErrClosed)
	<-c.done
}

// SetName takes a name, or changes it.
func (c *Client) SetName(ctx context.Context, name string) error {
	s, err := c.current()
	if err != nil {
		return err
	}
	return s.setName(ctx, name)
}

// SetToken presents a token to Bobbin. Without [Options.TokenFunc], the latest
// accepted one is presented again on reconnecting, so replace it before it expires.
func (c *Client) SetToken(ctx context.Context, token string) error {
	s, err := c.current()
	if err != nil {
		return err
	}
	return s.setToken(ctx, token)
}

// SendToServer sends a reliable message to the game's backend. It arrives at most once, and may
// be lost with a connection. Subchannel 255 is the relay's own.
func (c *Client) SendToServer(ctx context.Context, m Message) error {
	s, err := c.current()
	if err != nil {
		return err
	}
	return s.send(ctx, nil, wire.Route{To: wire.ToServer}, m)
}

// BlastToServer sends the game's backend a message that may be lost.
func (c *Client) BlastToServer(m Message) error {
	s, err := c.current()
	if err != nil {
		return err
	}
	return s.blast(nil, wire.Route{To: wire.ToServer}, m)
}

func (c *Client) current() (*session, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session == nil {
		return nil, c.offlineError()
	}
	return c.session, nil
}

func (c *Client) offlineError() error {
	if err := c.Err(); err != nil {
		return err
	}
	return ErrDisconnected
}

func locked[T any](c *Client, f func() T) T {
	c.mu.Lock()
	defer c.mu.Unlock()
	return f()
}
