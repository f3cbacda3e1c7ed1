package transport

import (
	"net/netip"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport/internal/buffer"
)

// A socket is an engine's side of one conn. It calls the conn's open, serve,
// receive and endInput, never two at once. Only those four call the handler.
type socket interface {
	// start calls the conn's open soon, and then begins to read.
	start()
	// wake calls the conn's serve soon.
	wake()

	// The methods below are called under the conn's lock, and must not block.

	// send starts sending the backlog. It keeps conn.sending true until all is sent.
	send()
	// updateInterest starts or stops reading, to match conn.reading.
	updateInterest()
	closeWrite()
	close(reset bool)
}

// A stage is a step in a connection's life. It never goes back.
type stage = uint32

const (
	stageOpen      stage = iota
	stageClosing         // the handler has not been told yet
	stageNotifying       // the handler's Closed is running
	stageFlushing        // the backlog is leaving
	stageLingering       // discarding input: to close with unread input would reset the connection and lose the farewell
	stageGone
)

// An event is posted from any goroutine, and handled in serve.
type event = uint32

const (
	eventResume event = 1 << iota
	eventTick
	eventDrained
	eventEnding // a closing connection may be able to reach its next stage
)

// A conn is the part of a connection that is the same on every engine.
type conn struct {
	server   *Server
	protocol *Protocol
	socket   socket
	slot     *slot
	addr     netip.AddrPort

	events      atomic.Uint32
	stage       atomic.Uint32 // changed under mu
	established atomic.Bool
	hungUp      atomic.Bool // the client has gone, though some of its input may be unread

	// Only in open, serve, receive and endInput.
	handler      Handler
	input        buffer.Input
	inputCharged int
	age, silence int32 // in ticks
	waited       int32 // ticks since the client hung up or the connection closed
	idle         int32 // ticks since the client last sent a byte or made progress with a download
	paused       bool
	inputEnded   bool

	mu           sync.Mutex
	out          buffer.Queue
	tls          *tlsStream   // nil unless an event loop does the TLS; written and read as reading is
	records      buffer.Queue // what tls has made of the start of out
	entry        flushEntry
	held         int // inputCharged plus charged
	charged      int // by the handler
	drained      *drainRequest
	why          *reason.Reason
	reading      bool // written only by the socket's calls, which may read it without mu
	download     downloadProgress
	flushPending bool // entry is with the flusher
	sending      bool
	broken       bool // nothing more can be sent
}

func (c *conn) RemoteAddr() netip.AddrPort { return c.addr }

func (c *conn) remoteAddr() netip.AddrPort { return c.addr }

func (c *conn) Established() { c.established.Store(true) }

func (c *conn) isOpen() bool { return c.stage.Load() == stageOpen }

func (c *conn) post(e event) {
	if c.events.Or(e) == 0 {
		c.socket.wake()
	}
}

// open creates the handler. Early is input that was read before the conn existed.
func (c *conn) open(open func(Conn) Handler, early []byte) {
	defer c.recoverPanic()
	if c.isOpen() {
		c.handler = open(c)
	}
	if len(early) > 0 {
		c.receive(early)
	}
}

// serve handles the events that were posted.
func (c *conn) serve() {
	events := c.events.Swap(0)
	if events&eventResume != 0 {
		c.resume()
	}
	if events&eventDrained != 0 {
		c.notifyDrained()
	}
	if events&eventTick != 0 {
		c.tick()
	}
	if c.isOpen() {
		c.checkInput()
	} else {
		c.continueClosing()
	}
}

// recoverPanic closes the connection if its handler panics. It must be deferred.
func (c *conn) recoverPanic() {
	if cause := recover(); cause != nil {
		c.server.logPanic(cause)
		c.Close(reason.InternalError.Because("the server failed while it served this client"))
	}
}

func (s *Server) logPanic(cause any) {
	if cause != nil {
		s.log.Error("a session panicked", "cause", cause, "stack", string(debug.Stack()))
	}
}

func (c *conn) Charge(bytes int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.isOpen() {
		c.held += bytes
		c.charged += bytes
		c.server.pool.Charge(bytes)
	}
}

func (c *conn) memory() (held, backlog int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.held, c.backlog()
}
