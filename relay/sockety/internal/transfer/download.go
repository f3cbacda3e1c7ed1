package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// streamEndDelay keeps Stream End out of the read that has the last content,
	// some of which the JavaScript client would otherwise lose.
	streamEndDelay = 50 * time.Millisecond
	retryDelay     = 100 * time.Millisecond
)

// A download is one transfer on a node with receivers. It pulls each chunk once for all of them.
type download struct {
	exchange *Exchange
	origin   origin

	mu        sync.Mutex
	feeds     map[*feed]bool     // those that are not over
	idle      context.CancelFunc // called when no feed is left
	delivered bool
	failure   reason.Reason
}

// downloadFor returns the download of a header that is being delivered, which it starts if need be.
func (x *Exchange) downloadFor(source Source) *download {
	x.mu.Lock()
	defer x.mu.Unlock()
	d := x.starting[source.origin()]
	if d == nil {
		d = &download{exchange: x, origin: source.origin(), feeds: map[*feed]bool{}}
		x.starting[d.origin] = d
		go d.run(source.AwaitOthers)
	}
	return d
}

func (d *download) add(f *feed) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.feeds[f] = true
}

func (d *download) remove(f *feed, failure reason.Reason) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.delivered, d.failure = d.delivered || failure.IsZero(), cmp.Or(failure, d.failure)
	delete(d.feeds, f)
	if len(d.feeds) == 0 && d.idle != nil {
		d.idle()
	}
}

func (d *download) noteFailure(why reason.Reason) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.failure = why
}

func (d *download) openFeeds() []*feed {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Collect(maps.Keys(d.feeds))
}

func (d *download) run(awaitOthers func()) {
	x := d.exchange
	awaitOthers()
	x.mu.Lock()
	delete(x.starting, d.origin)
	x.mu.Unlock()

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	d.mu.Lock()
	d.idle = cancel
	d.mu.Unlock()
	defer d.quit()
	defer d.recoverPanic()
	d.abort(d.relay(ctx))
}

func (d *download) abort(why reason.Reason) {
	for _, f := range d.openFeeds() {
		f.abort(why)
	}
}

// recoverPanic, when deferred, makes a panic end only this transfer.
func (d *download) recoverPanic() {
	if cause := recover(); cause != nil {
		d.exchange.config.Logger.Error("a transfer panicked", "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
		d.abort(reason.InternalError.Because("the server failed to handle this transfer"))
	}
}

// relay returns why the feeds that are still open will get no more.
func (d *download) relay(ctx context.Context) reason.Reason {
	for next := int64(0); len(d.openFeeds()) > 0; next++ {
		packets, e, err := d.pull(ctx, next)
		if err != nil {
			return reason.NodeLost.Because("the sender's node failed: %v", err)
		}
		if len(packets) > 0 {
			d.send(ctx, packets, next)
		}
		if e.Stream && (next > 0 || len(packets) > 0) {
			time.Sleep(streamEndDelay)
		}
		for _, f := range d.openFeeds() {
			f.end(e)
		}
		if e.Last {
			return cmp.Or(e.Failure, senderGone())
		}
	}
	return receiverLeft()
}

// send writes to all feeds in parallel, so that each has its full time-out.
func (d *download) send(ctx context.Context, packets []byte, number int64) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go d.keepAlive(ctx, number)
	var sending sync.WaitGroup
	for _, f := range d.openFeeds() {
		sending.Go(func() {
			defer d.recoverPanic()
			f.send(packets)
		})
	}
	sending.Wait()
}

// keepAlive repeats a pull while slow receivers are still taking its chunk.
// The sender's node gives up on a node that stops pulling.
func (d *download) keepAlive(ctx context.Context, number int64) {
	ticker := time.NewTicker(d.exchange.config.StallTimeout)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			_, _ = d.ask(ctx, pull{Serial: d.origin.serial, Next: number}) // the next real pull reports a failure
		case <-ctx.Done():
			return
		}
	}
}

// pull waits for a chunk for as long as the sender's node keeps answering.
func (d *download) pull(ctx context.Context, next int64) (packets []byte, e ends, err error) {
	for {
		sealed, err := d.ask(ctx, pull{Serial: d.origin.serial, Next: next})
		if err != nil {
			return nil, ends{}, err
		}
		if len(sealed) > 0 {
			return unseal(sealed)
		}
	}
}

// ask tries again while the link is down, as a pull can be repeated.
func (d *download) ask(ctx context.Context, p pull) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, d.exchange.config.StallTimeout)
	defer cancel()
	for {
		answer, err := d.exchange.ask(ctx, d.origin.node, p)
		if !errors.Is(err, cluster.ErrUnreachable) {
			return answer, cmp.Or(err, ctx.Err())
		}
		select {
		case <-ctx.Done():
			return nil, err
		case <-time.After(retryDelay):
		}
	}
}

func (d *download) quit() {
	last := pull{Serial: d.origin.serial, Quit: true}
	d.mu.Lock()
	if !d.delivered {
		last.Failure = d.failure
	}
	d.mu.Unlock()
	_, _ = d.ask(context.Background(), last) // a node that does not hear this stops waiting by itself
}
