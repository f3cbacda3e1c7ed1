package transfer

import (
	"context"
	"errors"
	"slices"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// A feed is one transfer on one lane of one client.
type feed struct {
	receiver *Receiver
	download *download
	source   Source
	id       packet.ID
	lane     int
	// open is cancelled when the feed ends, which also ends its waits.
	open  context.Context
	close context.CancelFunc

	// Guarded by the receiver's lock.
	fileOpen   []bool
	openFiles  int
	streamOpen bool
}

func newFeed(r *Receiver, d *download, source Source, h *packet.Header) *feed {
	f := &feed{
		receiver: r, download: d, source: source, id: h.ID,
		fileOpen: slices.Repeat([]bool{true}, len(h.Files)), openFiles: len(h.Files), streamOpen: h.HasStream,
	}
	f.open, f.close = context.WithCancel(context.Background())
	return f
}

func (f *feed) over() bool { return f.open.Err() != nil }

func (f *feed) write(packets []byte) {
	if len(packets) > 0 {
		f.receiver.client.Write(slices.Concat(packet.AppendSwitch(nil, f.lane), packets, packet.AppendSwitch(nil, 0)))
	}
}

// send waits until the client is writable, and writes content. A client that stalls is cut off.
func (f *feed) send(packets []byte) {
	r := f.receiver
	select {
	case r.turn <- struct{}{}: // needs no time-out, as each feed ahead of this one has its own
		defer func() { <-r.turn }()
	case <-f.open.Done():
		return
	}
	err := r.waitWritable(f.open)
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case f.over():
	case err == nil:
		f.write(packets)
	case errors.Is(err, context.DeadlineExceeded):
		why := reason.SlowConsumer.Because("the receiver took too little of a transfer in %s", r.exchange.config.StallTimeout)
		f.abortLocked(why)
		r.client.Stalled(why)
	default:
		f.abortLocked(receiverLeft())
	}
}

// end writes the ends of some parts, and frees the lane after the last.
func (f *feed) end(e ends) {
	f.receiver.mu.Lock()
	defer f.receiver.mu.Unlock()
	if f.over() {
		return
	}
	f.write(f.closeParts(e))
	if f.openFiles == 0 && !f.streamOpen {
		f.release(reason.Reason{})
	}
}

// closeParts passes over what is not open, as such a packet would crash the client.
func (f *feed) closeParts(e ends) (packets []byte) {
	for _, index := range e.Files {
		if index >= 0 && index < len(f.fileOpen) && f.fileOpen[index] {
			packets, f.fileOpen[index] = packet.AppendFileEnd(packets, index), false
			f.openFiles--
		}
	}
	if e.Stream && f.streamOpen {
		packets, f.streamOpen = append(packets, packet.StreamEndByte), false
	}
	return packets
}

func (f *feed) abort(why reason.Reason) {
	f.receiver.mu.Lock()
	defer f.receiver.mu.Unlock()
	f.abortLocked(why)
}

func (f *feed) abortLocked(why reason.Reason) {
	if f.over() {
		return
	}
	f.receiver.client.Aborted(f.id, why)
	if f.receiver.exchange.config.Strict {
		f.write([]byte{packet.AbortByte})
	} else { // the JavaScript client would keep an aborted lane busy
		all := ends{Stream: true}
		for index := range f.fileOpen {
			all.Files = append(all.Files, index)
		}
		f.write(f.closeParts(all))
	}
	f.release(why)
}

func (f *feed) release(failure reason.Reason) {
	f.close()
	delete(f.receiver.feeds, f.lane)
	delete(f.receiver.origins, f.source.origin())
	f.download.remove(f, failure)
}
