package sockety

import (
	"context"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// sharedBytes is the size from which handing a buffer over beats copying it.
const sharedBytes = 8 << 10

// An outlet is the writing side of a session. Every write begins and ends on
// lane 0, so writes need no lock and encodings suit all clients.
type outlet struct {
	server *server
	conn   transport.Conn
}

// Write implements transfer.Client. It takes over the packets, which must not change again.
func (o *outlet) Write(packets []byte) {
	if len(packets) >= sharedBytes {
		o.conn.Share(packets)
	} else {
		o.conn.Write(packets)
	}
}

func (o *outlet) writeEncoding(e *relay.Encoding, d *relay.Delivery) {
	switch {
	case d.Blast:
		o.conn.WriteLossy(e.All(), len(d.Messages))
	case e.Shared():
		o.conn.Share(e.All())
	default:
		o.conn.Write(e.All())
	}
}

// AwaitRoom implements transfer.Client.
func (o *outlet) AwaitRoom(ctx context.Context) error {
	level := o.server.chunkBytes / 2
	if o.conn.Backlog() <= level {
		return nil
	}
	drained := make(chan struct{})
	o.conn.NotifyDrained(level, func() { close(drained) })
	select {
	case <-drained:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Stalled implements transfer.Client.
func (o *outlet) Stalled(why reason.Reason) { o.conn.Close(why) }

// BrokenOff implements transfer.Client.
func (o *outlet) BrokenOff(id packet.ID, why reason.Reason) {
	o.server.countDrop(why.Code)
	o.Write(encodeNotice(abortedNotice, notice{ID: id.String()}.because(why)))
}
