package transport

import (
	"net/netip"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Protocol serves the connections of a listener that are not HTTP.
type Protocol struct {
	// Name labels the protocol in the ledger.
	Name string
	// Open returns the handler of a new connection. Like a handler's methods, it must not block.
	Open func(Conn) Handler
	// Refusal, if set, encodes why a connection is turned away before Open.
	Refusal func(why reason.Reason) []byte
	// MaxInputBytes limits the input that a handler may leave unconsumed while it is not paused. Zero is no limit.
	MaxInputBytes int
	// TLS lets clients wrap the protocol in TLS if the server has a certificate.
	// The client must then speak first, and never with the byte 0x16.
	TLS bool
	// Reset ends every connection with a TCP reset, after a short try at sending its backlog.
	// The reset is sent even if the process is killed.
	Reset bool
}

// A Handler is the session of one connection. Its methods never run at the
// same time as each other, and must not block. A panic ends only its connection.
type Handler interface {
	// Feed gets all unconsumed input, and returns how many bytes it consumed.
	// It is called again while it consumes some and has not paused.
	// Data is valid only during the call, and may be empty after [Conn.Resume].
	Feed(data []byte) (consumed int)
	// Tick is called about once a second, paused or not, and more often if the server's time-outs are short.
	Tick(now time.Time)
	// Closed is the last call, whoever ended the connection. The handler accounts for it in the ledger.
	Closed(why reason.Reason)
}

// A Conn is a handler's side of a connection. Its methods never block and never
// call the handler. They are safe from any goroutine and under any lock,
// except those marked "handler only".
//
// What one write queues stays together, so give each write whole messages.
// Writes to a closed connection are ignored. A write that finds the backlog over
// its limit closes the connection as a slow consumer.
type Conn interface {
	// RemoteAddr is the client's address, as a trusted proxy gave it if there is one.
	RemoteAddr() netip.AddrPort

	// Write queues a copy of p.
	Write(p []byte)
	// Share queues p itself, which must never change again. It is cheaper than Write from a few KiB.
	Share(p []byte)
	// WriteLossy queues a copy of p, or counts its messages as dropped if the client is behind.
	WriteLossy(p []byte, messages int)
	// WriteUrgent queues a copy of p ahead of the backlog, between two writes.
	WriteUrgent(p []byte)
	// Backlog returns how many bytes wait for the socket.
	Backlog() int
	// NotifyDrained calls notify once, when the backlog is at most level, and never
	// at the same time as a handler's method. It replaces an earlier request.
	NotifyDrained(level int, notify func())
	// Charge adds to the bytes that the handler itself holds for this client, or
	// subtracts if negative. They count against the memory budget until Closed.
	Charge(bytes int)

	// Established stops the handshake timer.
	Established()
	// Silence returns how long no byte has arrived, in whole ticks and without pauses. Handler only.
	Silence() time.Duration
	// Pause stops Feed and the handshake and idle timers. Handler only.
	// A Resume takes effect after the handler returns, so it undoes a Pause that follows it in the same call.
	Pause()
	// Resume ends a pause, if there is one, and calls Feed soon with the unconsumed input.
	Resume()

	// Close stops all input and writes, calls Closed soon, and gives the backlog
	// a few seconds to leave. Only the first call's reason counts.
	Close(why reason.Reason)
	// Farewell queues a final message, if the socket still works. Call it only within Closed.
	Farewell(p []byte)
}
