package telehashtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

const (
	tick       = 50 * time.Millisecond
	retryEvery = 500 * time.Millisecond
)

// A Client is a switch with one line, in cipher set 3a. It is safe for concurrent use.
type Client struct {
	socket  *net.UDPConn
	keys    *line.Keys
	offer   *line.Offer
	linked  chan struct{}
	running sync.WaitGroup

	mu       sync.Mutex
	server   netip.AddrPort
	open     *line.Open
	cipher   *line.Cipher
	link     uint32
	lastID   uint32
	channels map[uint32]*Channel
}

// Dial makes a line to a relay that has [ServerIdentity] and both cipher sets.
func Dial(ctx context.Context, addr string) (*Client, error) {
	server, err := netip.ParseAddrPort(addr)
	if err != nil {
		return nil, err
	}
	relay := line.NewKeys(ServerIdentity(), line.Set1a, line.Set3a)
	c := &Client{
		keys: line.NewKeys(identity.Generate(), line.Set1a, line.Set3a), server: server,
		link: 1, linked: make(chan struct{}, 1), channels: map[uint32]*Channel{},
	}
	if c.keys.Hashname < relay.Hashname {
		c.link = 2
	}
	c.lastID = c.link
	var id line.ID
	rand.Read(id[:])
	peer := line.Peer{Hashname: relay.Hashname, Set: line.Set3a, Key: relay.Public["3a"]}
	c.offer, err = c.keys.Offer(peer, id, time.Now().UnixMilli())
	if err != nil {
		return nil, err
	}
	c.socket, err = net.ListenUDP("udp", nil)
	if err != nil {
		return nil, err
	}
	c.running.Go(c.run)
	if err := repeat(ctx, c.linked, c.greet); err != nil {
		c.Close()
		return nil, fmt.Errorf("link to %s: %w", addr, err)
	}
	return c, nil
}

func repeat(ctx context.Context, done <-chan struct{}, try func()) error {
	for {
		try()
		select {
		case <-done:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(retryEvery):
		}
	}
}

func (c *Client) greet() {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, _ = c.socket.WriteToUDPAddrPort(c.offer.Datagram, c.server) // repeated until answered
	c.write(c.link, packet.Frame{Type: "link"})
}

// MoveTo sends the line's datagrams to another node from now on.
func (c *Client) MoveTo(addr string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.server = netip.MustParseAddrPort(addr)
	c.write(c.link, packet.Frame{})
}

// Close abandons the client's channels and ends its link.
func (c *Client) Close() {
	c.mu.Lock()
	for _, ch := range c.channels {
		c.write(ch.id, packet.Frame{Err: "closed"})
		ch.fail(net.ErrClosed)
	}
	c.write(c.link, packet.Frame{End: true})
	c.mu.Unlock()
	c.socket.Close()
	c.running.Wait()
}

func (c *Client) write(channelID uint32, f packet.Frame) {
	f.Channel = channelID
	if c.cipher != nil {
		_, _ = c.socket.WriteToUDPAddrPort(c.cipher.Seal(nil, f.Append(nil)), c.server) // as good as lost
	}
}

func (c *Client) run() {
	buffer := make([]byte, packet.MaxDatagram) // a longer one is cut, and fails its MAC
	for last := time.Now(); ; {
		_ = c.socket.SetReadDeadline(time.Now().Add(tick)) // the read fails too
		size, err := c.socket.Read(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		now := time.Now()
		c.step(buffer[:max(size, 0)], min(now.Sub(last), time.Second))
		last = now
	}
}

func (c *Client) step(datagram []byte, elapsed time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if line.IsOpen(datagram) {
		c.receiveOpen(datagram)
	} else if c.cipher != nil {
		c.receive(datagram)
	}
	for _, ch := range c.channels {
		ch.advance(elapsed)
	}
}

func (c *Client) receiveOpen(datagram []byte) {
	open, err := c.keys.ReadOpen(datagram)
	if err != nil || c.open != nil && (open.Line == c.open.Line || open.At < c.open.At) {
		return
	}
	c.cipher, err = c.offer.Accept(open)
	if err != nil {
		return
	}
	c.open = open
	for _, ch := range c.channels {
		if ch.answered {
			ch.fail(errors.New("reset"))
		}
	}
	c.write(c.link, packet.Frame{Type: "link"})
}

func (c *Client) receive(datagram []byte) {
	plain, _ := c.cipher.Unseal(datagram)
	f, err := packet.ParseFrame(plain)
	switch ch := c.channels[f.Channel]; {
	case err != nil:
	case ch != nil:
		ch.receive(f)
	case f.Channel == c.link:
		signal(c.linked)
	case f.Type == "path":
		c.write(f.Channel, packet.Frame{})
	}
}

func signal(waiter chan<- struct{}) {
	select {
	case waiter <- struct{}{}:
	default:
	}
}
