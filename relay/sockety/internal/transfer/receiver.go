package transfer

import (
	"context"
	"errors"
	"sync"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// A Client is the connection of a [Receiver]. Its current lane is always 0,
// which is kept for whole messages so that no transfer can hold one up.
// Only WaitWritable may block, and no method may call the Receiver.
type Client interface {
	// Write takes over some packets, and queues them with nothing in between.
	Write(packets []byte)
	// WaitWritable returns nil once little is queued. Calls never overlap.
	WaitWritable(ctx context.Context) error
	// Backlog returns how many bytes are queued.
	Backlog() int
	// Stalled says that the client has not been writable for too long.
	Stalled(why reason.Reason)
	// Aborted says why the message with this id is about to end incomplete.
	Aborted(id packet.ID, why reason.Reason)
}

// A Source is where a transfer comes from.
type Source struct {
	Channel uint16
	Sender  channel.PeerKey
	Serial  uint64
	// AwaitOthers returns once the header has been offered to all its receivers on this node.
	AwaitOthers func()
}

// A Receiver is the receiving side of one client. It is safe for concurrent use.
type Receiver struct {
	exchange *Exchange
	client   Client
	lanes    int
	// turn lets one download wait and write at a time, so the backlog grows by at most one chunk.
	turn chan struct{}

	mu       sync.Mutex
	feeds    map[int]*feed // by lane
	origins  map[origin]bool
	lastLane int
	closed   bool
}

// NewReceiver returns the Receiver of a client that reads the given number of lanes.
func (x *Exchange) NewReceiver(client Client, lanes int) *Receiver {
	return &Receiver{exchange: x, client: client, lanes: lanes, turn: make(chan struct{}, 1), feeds: map[int]*feed{}, origins: map[origin]bool{}}
}

// Accept writes a header and its payload to the client, and has the content
// follow. After a refusal, call Decline.
func (r *Receiver) Accept(source Source, h *packet.Header, payload []byte) reason.Reason {
	d := r.exchange.downloadFor(source)
	r.mu.Lock()
	defer r.mu.Unlock()
	if refusal := r.check(h); !refusal.IsZero() {
		return refusal
	}
	f := newFeed(r, d, source, h)
	f.lane = r.freeLane()
	r.feeds[f.lane], r.origins[source.origin()] = f, true
	d.add(f)
	f.write(packet.AppendWhole(nil, *h, payload))
	return reason.Reason{}
}

// Decline tells the sender's node not to wait for this client.
func (r *Receiver) Decline(source Source, why reason.Reason) {
	r.exchange.downloadFor(source).noteFailure(why)
}

func (r *Receiver) check(h *packet.Header) reason.Reason {
	switch {
	case r.closed:
		return receiverLeft()
	case len(r.feeds) >= r.lanes-1:
		return reason.TooManyTransfers.Because("the receiver reads %d channels, of which none is free for a transfer", r.lanes)
	case h.IsResponse && h.HasStream && !r.exchange.config.Strict:
		return reason.Unsupported.Because("a Response cannot carry a stream")
	}
	return reason.Reason{}
}

func (r *Receiver) freeLane() int {
	if len(r.feeds) == 0 {
		r.lastLane = 0
	}
	for {
		r.lastLane = r.lastLane%(r.lanes-1) + 1
		if r.feeds[r.lastLane] == nil {
			return r.lastLane
		}
	}
}

// waitWritable waits for as long as the client's backlog shrinks by half a chunk in each stall time-out.
func (r *Receiver) waitWritable(ctx context.Context) error {
	config := &r.exchange.config
	for {
		before := r.client.Backlog()
		attempt, cancel := context.WithTimeout(ctx, config.StallTimeout)
		err := r.client.WaitWritable(attempt)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) || before-r.client.Backlog() <= config.ChunkBytes/2 {
			return err
		}
	}
}

// Receiving reports whether more of a transfer is to come.
func (r *Receiver) Receiving(source Source) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.origins[source.origin()]
}

// SenderLeft breaks off what a member of a channel was sending.
func (r *Receiver) SenderLeft(channelID uint16, sender channel.PeerKey) {
	r.abort(senderGone(), func(s Source) bool { return s.Channel == channelID && s.Sender == sender })
}

// Left breaks off all that comes through a channel.
func (r *Receiver) Left(channelID uint16) {
	r.abort(receiverLeft(), func(s Source) bool { return s.Channel == channelID })
}

func (r *Receiver) abort(why reason.Reason, matches func(Source) bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range r.feeds {
		if matches(f.source) {
			f.abortLocked(why)
		}
	}
}

// Close breaks off everything, and accepts no more.
func (r *Receiver) Close() {
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	r.abort(receiverLeft(), func(Source) bool { return true })
}

func (s Source) origin() origin {
	return origin{node: cluster.NodeID(s.Sender.Node()), serial: s.Serial}
}
