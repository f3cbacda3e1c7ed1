package sockety

import (
	"context"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// sharedBytes is the size from which handing a buffer over beats copying it.
const sharedBytes = 8 << 10

// A connWriter is the writing side of a session. Every write begins and ends on
// lane 0, so writes need no lock and encodings suit all clients.
type connWriter struct {
	server *server
	conn   transport.Conn
}

// Write implements transfer.Client. It takes over the packets, which must not change again.
func (w *connWriter) Write(packets []byte) {
	if len(packets) >= sharedBytes {
		w.conn.Share(packets)
	} else {
		w.conn.Write(packets)
	}
}

func (w *connWriter) writeEncoding(e *relay.Encoding, d *relay.Delivery) {
	switch {
	case d.Blast:
		w.conn.WriteLossy(e.All(), len(d.Messages))
	case e.Shared():
		w.conn.Share(e.All())
	default:
		w.conn.Write(e.All())
	}
}

// WaitWritable implements transfer.Client.
func (w *connWriter) WaitWritable(ctx context.Context) error {
	level := w.server.chunkBytes / 2
	if w.conn.Backlog() <= level {
		return nil
	}
	drained := make(chan struct{})
	w.conn.NotifyDrained(level, func() { close(drained) })
	select {
	case <-drained:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Backlog implements transfer.Client.
func (w *connWriter) Backlog() int { return w.conn.Backlog() }

// Stalled implements transfer.Client.
func (w *connWriter) Stalled(why reason.Reason) { w.conn.Close(why) }

// Aborted implements transfer.Client.
func (w *connWriter) Aborted(id packet.ID, why reason.Reason) {
	w.server.countDrop(why.Code)
	w.Write(encodeNotice(abortedNotice, notice.Sockety{ID: id.String()}.Because(why)))
}
