package load

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

type room struct {
	index   uint32
	name    string
	members []*player
}

// A player is one client. The game's lock guards what changes after it is seated.
type player struct {
	game     *Game
	room     *room
	slot     uint32
	addr     relayaddr.Addr
	doomed   bool
	idle     []string // further channels to join
	protocol protocol

	stream io.WriteCloser
	out    io.Writer // where its messages go: the stream, or UDP
	id     uint16
	next   []uint64 // by sender: the number expected, or 0 before its first probe
	sent   uint64   // only on the goroutine that sends for it
	gone   bool
}

// A protocol is the client side of Lacewing or NATS, for one player.
type protocol interface {
	// enter connects the player and returns once it is in its channels.
	enter(ctx context.Context) error
	// appendMessage appends a message to the player's room.
	appendMessage(dst []byte, s stamp) []byte
}

func newPlayer(g *Game, r *room, slot int) *player {
	p := &player{game: g, room: r, slot: uint32(slot), next: make([]uint64, g.workload.Senders)}
	node := int(r.index)*g.workload.Members + slot
	if place := g.target.Place; place != nil {
		node, p.doomed = place(int(r.index), slot)
	}
	p.addr = g.target.Addrs[node%len(g.target.Addrs)]
	switch g.target.Wire {
	case NATS:
		p.protocol = &nats{player: p, seated: make(chan struct{})}
	case PlainClient, ResumableClient:
		p.protocol = &goClient{player: p}
	case Lacewing, Blasts:
		p.protocol = &lacewing{player: p, seated: make(chan struct{}), welcomed: make(chan struct{})}
	}
	return p
}

func (p *player) name() string { return "p" + strconv.Itoa(int(p.slot)) }

func (p *player) stamp(number uint64, now time.Duration) stamp {
	return stamp{room: p.room.index, sender: p.slot, number: number, sent: now}
}

// send writes the player's next count messages at once, and returns buf for reuse.
func (p *player) send(buf []byte, count int) []byte {
	buf = buf[:0]
	now := p.game.clock()
	for range count {
		p.sent++
		buf = p.protocol.appendMessage(buf, p.stamp(p.sent, now))
	}
	p.write(p.out, buf)
	return buf
}

func (p *player) write(to io.Writer, data []byte) {
	if _, err := to.Write(data); err != nil {
		p.game.mu.Lock()
		defer p.game.mu.Unlock()
		p.fail(err)
	}
}

// answer writes from the reading goroutine, which must not wait.
func (p *player) answer(data []byte) { go p.write(p.stream, data) }

// fail ends the game, unless the player was expected to go. The caller holds the game's lock.
func (p *player) fail(err error) {
	if !p.gone && (!p.doomed || !p.game.playing) {
		p.game.abort(fmt.Errorf("player %s of %s at %s: %w", p.name(), p.room.name, p.addr.HostPort, err))
	}
	p.gone = true
}

func await(ctx context.Context, event <-chan struct{}) error {
	select {
	case <-event:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
