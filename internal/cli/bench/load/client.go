package load

import (
	"context"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/client"
)

const (
	reconnectFor = time.Minute
	// eventQueue is small, since there are thousands of clients and each is read at once.
	eventQueue = 64
)

// A goClient plays through package client.
type goClient struct {
	*player
	client  *client.Client
	channel *client.Channel
	dialed  atomic.Bool
	// The game's lock guards these.
	interrupted, resumed, startedAnew bool
}

func (c *goClient) enter(ctx context.Context) (err error) {
	g := c.game
	c.client, err = client.Dial(ctx, c.addr.String(), client.Options{
		Name: c.name(), NoUDP: true, TLS: g.target.TLS, Dial: c.dial, Timeout: enterTimeout, EventQueue: eventQueue,
		ReconnectFor: reconnectFor, NoResume: g.target.Wire == PlainClient,
	})
	if err != nil {
		return err
	}
	g.mu.Lock()
	c.id = c.client.ID()
	c.stream, c.out = c, c
	g.sockets = append(g.sockets, c)
	g.mu.Unlock()
	g.reading.Go(c.readEvents)
	c.channel, err = c.client.Join(ctx, c.room.name)
	return err
}

func (c *goClient) dial(ctx context.Context, network, addr string) (net.Conn, error) {
	if firstAddr := c.game.target.FirstAddr; !c.dialed.Swap(true) && firstAddr != nil {
		addr = firstAddr(int(c.room.index), c.room.name)
	}
	return new(net.Dialer).DialContext(ctx, network, addr)
}

func (*goClient) appendMessage(dst []byte, s stamp) []byte { return s.append(dst) }

// Write sends each payload as a message. A refusal is counted, and the game goes on.
func (c *goClient) Write(payloads []byte) (int, error) {
	ctx, cancel := context.WithTimeout(c.game.ctx, writeTimeout)
	defer cancel()
	for payload := range slices.Chunk(payloads, PayloadBytes) {
		if c.channel.Send(ctx, client.Binary(0, payload)) != nil {
			c.game.mu.Lock()
			c.game.tally.faults.SendsRefused++
			c.game.mu.Unlock()
		}
	}
	return len(payloads), nil
}

// Close does not wait for the goodbye, so that all players leave together.
func (c *goClient) Close() error {
	c.game.reading.Go(c.client.Close)
	return nil
}

func (c *goClient) readEvents() {
	g := c.game
	for event := range c.client.Events() {
		now := g.clock()
		g.mu.Lock()
		g.tally.now = now
		c.record(event)
		g.mu.Unlock()
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	c.fail(c.client.Err())
}

// record needs the game's lock.
func (c *goClient) record(event client.Event) {
	t := &c.game.tally
	switch e := event.(type) {
	case client.Received:
		t.deliver(c.player, e.Data)
	case client.PeerLeft:
		t.departure(c.player, e.Peer.ID)
	case client.Left:
		t.departure(c.player, c.id)
	case client.Disconnected:
		c.startedAnew = true
	case client.Interrupted:
		c.interrupted = true
	case client.Reconnected:
		c.interrupted = false
	case client.Resumed:
		if !c.resumed {
			t.resumed++
		}
		c.interrupted, c.resumed = false, true
	}
}

// countLosses adds what the player no longer has. It needs the game's lock.
func (c *goClient) countLosses(faults *Faults) {
	// A new session can get the old number by chance.
	if c.startedAnew || c.client.ID() != c.id {
		faults.NewIDs++
	}
	if c.slot == 0 && !c.channel.IsMaster() {
		faults.MastersLost++
	}
}

func (g *Game) goClients() (all []*goClient) {
	for _, r := range g.rooms {
		for _, p := range r.members {
			if c, ok := p.protocol.(*goClient); ok {
				all = append(all, c)
			}
		}
	}
	return all
}

// Resumed returns how many players have resumed at least once.
func (g *Game) Resumed() int64 {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.tally.resumed
}

// AwaitAllResumed waits until every player has resumed once, or no more of them do.
func (g *Game) AwaitAllResumed() error {
	_, err := g.awaitCount(&g.tally.resumed, int64(g.workload.Rooms*g.workload.Members), stallTimeout, nil)
	return err
}

// AwaitUninterrupted waits until no player is looking for a connection. One that finds none ends the game.
func (g *Game) AwaitUninterrupted() error {
	clients := g.goClients()
	for {
		g.mu.Lock()
		waiting := slices.ContainsFunc(clients, func(c *goClient) bool { return c.interrupted })
		g.mu.Unlock()
		if err := g.Wait(pollInterval); err != nil || !waiting {
			return err
		}
	}
}
