package transfer_test

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/transfer"
)

const (
	stall      = 20 * time.Second
	chunkBytes = 1000
)

// A world is one stream from node 1 to receivers on node 2, on a fake clock.
type world struct {
	t                    *testing.T
	uploads, downloads   *transfer.Exchange
	sender               *transfer.Sender
	upload               *transfer.Upload
	outcome              chan reason.Reason
	answer               cluster.CallHandler
	cut, losing          atomic.Bool
	carried, resumptions atomic.Int64
}

func run(t *testing.T, test func(*world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{t: t, outcome: make(chan reason.Reason, 1)}
		config := transfer.Config{Network: w, ChunkBytes: chunkBytes, StallTimeout: stall, Logger: slog.New(slog.DiscardHandler)}
		w.downloads = transfer.NewExchange(config)
		w.uploads = transfer.NewExchange(config) // last, so that its handler stands
		w.sender = w.uploads.NewSender(func() { w.resumptions.Add(1) })
		w.upload = w.sender.NewUpload()
		w.upload.Start(func(failure reason.Reason) { w.outcome <- failure })
		test(w)
		pass(4 * stall)
		if w.uploads.Uploads() != 0 || w.sender.Held() != 0 || w.sender.Open() != 0 {
			t.Errorf("%d uploads, %d open, and %d bytes are left", w.uploads.Uploads(), w.sender.Open(), w.sender.Held())
		}
	})
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (w *world) HandleCall(_ string, handler cluster.CallHandler) { w.answer = handler }

func (w *world) Call(ctx context.Context, _ cluster.NodeID, _ string, request []byte) ([]byte, error) {
	if w.cut.Load() {
		return nil, cluster.ErrUnreachable
	}
	answer, err := w.answer(ctx, 2, request)
	if w.cut.Load() || w.losing.Swap(false) {
		return nil, cluster.ErrUnreachable
	}
	w.carried.Add(int64(len(answer)))
	return answer, err
}

// deliver hands the header to some clients, and returns their keys.
func (w *world) deliver(clients ...*client) (keys []channel.PeerKey) {
	delivered := make(chan struct{})
	defer close(delivered)
	source := transfer.Source{Sender: channel.NewPeerKey(1, 1), Serial: w.upload.Serial(), AwaitOthers: func() { <-delivered }}
	for i, c := range clients {
		c.writable = make(chan struct{})
		c.Write(packet.AppendHello(nil, 2))
		if why := w.downloads.NewReceiver(c, 2).Accept(source, &packet.Header{HasStream: true}, nil); !why.IsZero() {
			w.t.Fatal(why)
		}
		synctest.Wait()
		keys = append(keys, channel.NewPeerKey(2, uint32(i)))
	}
	return keys
}

func (w *world) seat(clients ...*client) { w.upload.SetReceivers(w.deliver(clients...)) }

func (w *world) write(content string) {
	w.upload.Write(&packet.Event{Kind: packet.StreamData, Content: []byte(content)})
}

func (w *world) end() {
	w.upload.Write(&packet.Event{Kind: packet.StreamEnd})
	w.upload.End(reason.Reason{})
}

func (w *world) expectOutcome(want reason.Code) {
	w.t.Helper()
	select {
	case got := <-w.outcome:
		if got.Code != want {
			w.t.Errorf("the sender was told %q, want %q", got.Code, want)
		}
	case <-time.After(4 * stall):
		w.t.Error("the sender was told nothing")
		w.upload.Discard(reason.Reason{})
	}
}

func (w *world) expect(c *client, want string) {
	w.t.Helper()
	synctest.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	if got := c.story.String(); got != want {
		w.t.Errorf("the client got %.100q, want %.100q", got, want)
	}
}

// A client writes down the stream's content and, in brackets, what else it is told.
type client struct {
	slow, faulty bool
	backlog      atomic.Int64
	writable     chan struct{}

	mu      sync.Mutex
	decoder packet.Decoder
	story   strings.Builder
	packets int
}

func (c *client) Write(packets []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(packets) > 0 {
		e, rest, err := c.decoder.Next(packets)
		packets = rest
		switch {
		case err != nil:
			fmt.Fprintf(&c.story, "[%v]", err)
		case e.Kind == packet.StreamData:
			c.packets++
			c.story.Write(e.Content)
		case e.Last:
			c.story.WriteString("[end]")
		}
	}
}

func (c *client) WaitWritable(ctx context.Context) error {
	if c.faulty {
		panic("a fault")
	}
	if !c.slow {
		return nil
	}
	select {
	case <-c.writable:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c *client) Backlog() int { return int(c.backlog.Load()) }

func (c *client) Stalled(reason.Reason) { c.note("closed") }

func (c *client) Aborted(_ packet.ID, why reason.Reason) { c.note(string(why.Code)) }

func (c *client) note(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.story.WriteString("[" + text + "]")
}
