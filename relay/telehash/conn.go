package telehash

import (
	"container/list"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

const (
	maxInboxBytes = 512 << 10
	// packetOverhead keeps tiny packets from filling memory uncounted.
	packetOverhead = 128
	// A client's new channels, and packets that each call for an answer, are metered apart from its messages.
	requestsPerSecond, requestBurst = 50, 300
	reportsPerSecond, reportBurst   = 10, 100
)

// A conn is a line to one client.
type conn struct {
	// These are fixed.
	sw         *Switch
	open       *line.Open
	origin     inboundOpen
	offer      *line.Offer
	cipher     *line.Cipher
	createdAt  time.Time
	olderLines []cluster.NodeID
	requests   *rate.Limiter
	reports    *rate.Limiter
	wake       chan struct{}
	done       chan struct{}

	pending  *list.Element // guarded by the table's lock
	eviction atomic.Pointer[reason.Reason]

	mu         sync.Mutex
	answers    answerBudget
	history    *line.History
	inbox      []inboundPacket
	inboxBytes int
	// cancel ends a proven line at once, with a reason for its cause.
	cancel context.CancelCauseFunc

	// Only the line's goroutine touches the rest. Until it starts, mu guards it.
	path          path
	virtual       *transport.VirtualConn
	charged       int // to the node's memory budget
	plain, sealed []byte
	channels
	liveness
	// ending is why the line ends as soon as its channels have closed.
	ending reason.Reason
}

type inboundPacket struct {
	plain []byte
	from  path
}

// newConn dates its open after previousAt, because a client ignores an open that is older than its line.
func (s *Switch) newConn(open *line.Open, origin inboundOpen, previousAt int64) (*conn, error) {
	now := time.Now()
	offer, cipher, err := s.makeOffer(open, max(now.UnixMilli(), previousAt+1))
	if err != nil {
		return nil, err
	}
	return &conn{
		sw: s, open: open, origin: origin, offer: offer, cipher: cipher, createdAt: now, history: line.NewHistory(open.Set),
		requests: rate.NewLimiter(requestsPerSecond, requestBurst), reports: rate.NewLimiter(reportsPerSecond, reportBurst),
		wake: make(chan struct{}, 1), done: make(chan struct{}), channels: newChannels(s.keys.Hashname, open.Hashname),
	}, nil
}

// post takes a datagram whose MAC was right, and the packet in it.
func (c *conn) post(datagram, plain []byte, from path) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.history.Admit(datagram) {
		c.sw.dropped(reason.Replayed, 1)
		return
	}
	if c.cancel == nil && !c.start(plain, from) {
		return
	}
	size := len(plain) + packetOverhead
	if c.inboxBytes+size > maxInboxBytes {
		c.sw.dropped(reason.Backlog, 1)
		return
	}
	c.inbox, c.inboxBytes = append(c.inbox, inboundPacket{plain, from}), c.inboxBytes+size
	signal(c.wake)
}

// start makes a pending line a connection. One that is turned away stays
// pending, so that each channel that the client tries is told why.
func (c *conn) start(first []byte, from path) bool {
	c.path = from
	virtual, refusal := c.sw.config.Transport.Admit(from.remote, c.evict)
	if !refusal.IsZero() {
		if f, err := packet.ParseFrame(first); err == nil && f.Err == "" && c.mayRequest() {
			c.refuse(f.Channel, refusal)
		}
		return false
	}
	ctx, cancel := context.WithCancelCause(c.sw.ctx)
	c.cancel, c.virtual = cancel, virtual
	previous, ok := c.sw.lines.prove(c)
	if ok && c.sw.spawn(func() { c.run(ctx, previous) }) {
		return true
	}
	cancel(nil)
	virtual.Leave()
	close(c.done)
	c.sw.dropped(reason.LineReplaced, 1)
	return false
}

func (c *conn) evict(why reason.Reason) {
	c.eviction.Store(&why)
	signal(c.wake)
}

func (c *conn) takeInbox() []inboundPacket {
	c.mu.Lock()
	defer c.mu.Unlock()
	packets := c.inbox
	c.inbox, c.inboxBytes = nil, 0
	return packets
}

// mayRequest counts the packet as dropped if it reports false.
func (c *conn) mayRequest() bool {
	allowed := c.requests.Allow()
	if !allowed {
		c.sw.dropped(reason.RateLimited, 1)
	}
	return allowed
}

func (c *conn) write(channelID uint32, f packet.Frame) {
	f.Channel = channelID
	c.plain = f.Append(c.plain[:0])
	c.sealed = c.cipher.Seal(c.sealed[:0], c.plain)
	c.sw.send(c.sealed, c.path)
}

// refuse turns down a channel, and keeps no state for it.
func (c *conn) refuse(channelID uint32, why reason.Reason) {
	c.sw.refused(c.path.remote, why)
	c.write(channelID, errFrame(why))
}

func signal(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}
