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
	// arrivalOverhead keeps tiny packets from filling memory uncounted.
	arrivalOverhead = 128
	// A client's new channels, and packets that each call for an answer, are metered apart from its messages.
	requestsPerSecond, requestBurst = 50, 300
	reportsPerSecond, reportBurst   = 10, 100
)

// A conn is a line to one client.
type conn struct {
	// These are fixed.
	sw       *Switch
	open     *line.Open
	origin   arrivedOpen
	offer    *line.Offer
	cipher   *line.Cipher
	madeAt   time.Time
	rivals   []cluster.NodeID
	requests *rate.Limiter
	reports  *rate.Limiter
	wake     chan struct{}
	done     chan struct{}

	pending  *list.Element // the table's
	eviction atomic.Pointer[reason.Reason]

	mu         sync.Mutex
	answers    answerBudget
	history    *line.History
	inbox      []arrival
	inboxBytes int
	// cancel ends a proven line at once, with a reason for its cause.
	cancel context.CancelCauseFunc

	// The rest belongs to the line's goroutine, or to mu until there is one.
	path          path
	guest         *transport.Guest
	charged       int // to the node's memory budget
	plain, sealed []byte
	channels
	liveness
	// ending is why the line ends as soon as its channels have closed.
	ending reason.Reason
}

type arrival struct {
	plain []byte
	from  path
}

// newConn dates its open after the line that it follows, if any, as a client ignores an older one.
func (s *Switch) newConn(open *line.Open, origin arrivedOpen, previousAt int64) (*conn, error) {
	now := time.Now()
	offer, cipher, err := s.makeOffer(open, max(now.UnixMilli(), previousAt+1))
	if err != nil {
		return nil, err
	}
	return &conn{
		sw: s, open: open, origin: origin, offer: offer, cipher: cipher, madeAt: now, history: line.NewHistory(open.Set),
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
	size := len(plain) + arrivalOverhead
	if c.inboxBytes+size > maxInboxBytes {
		c.sw.dropped(reason.Backlog, 1)
		return
	}
	c.inbox, c.inboxBytes = append(c.inbox, arrival{plain, from}), c.inboxBytes+size
	nudge(c.wake)
}

// start makes a pending line a connection. One that is turned away stays
// pending, so that each channel that the client tries is told why.
func (c *conn) start(first []byte, from path) bool {
	c.path = from
	guest, refusal := c.sw.config.Transport.Admit(from.remote, c.evict)
	if !refusal.IsZero() {
		if f, err := packet.ParseFrame(first); err == nil && f.Err == "" && c.mayRequest() {
			c.refuse(f.Channel, refusal)
		}
		return false
	}
	ctx, cancel := context.WithCancelCause(c.sw.ctx)
	c.cancel, c.guest = cancel, guest
	previous, ok := c.sw.lines.prove(c)
	if ok && c.sw.spawn(func() { c.run(ctx, previous) }) {
		return true
	}
	cancel(nil)
	guest.Leave()
	close(c.done)
	c.sw.dropped(reason.LineReplaced, 1)
	return false
}

func (c *conn) evict(why reason.Reason) {
	c.eviction.Store(&why)
	nudge(c.wake)
}

func (c *conn) takeInbox() []arrival {
	c.mu.Lock()
	defer c.mu.Unlock()
	arrivals := c.inbox
	c.inbox, c.inboxBytes = nil, 0
	return arrivals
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

// refuse turns down a channel of which it keeps nothing.
func (c *conn) refuse(channelID uint32, why reason.Reason) {
	c.sw.refused(c.path.remote, why)
	c.write(channelID, errFrame(why))
}

func nudge(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}
