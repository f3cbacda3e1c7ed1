package lacewing

import (
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/window"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// A pacer sends a connection's output through a [window.Window], and applies the backlog limit to what it holds.
type pacer struct {
	socket   transport.Conn
	maxBytes int

	// Only the connection's handler touches these.
	scannedBytes int // how much of the paused input has been scanned for Pongs
	earlyPongs   int // how many Pongs that scan has already counted

	mu     sync.Mutex
	window *window.Window
	// closing is why the connection will close when the window is empty, or at closeBy.
	closing reason.Reason
	closeBy time.Time
}

func (s *session) startPacing(socket transport.Conn) {
	s.pacer.Store(&pacer{
		socket: socket, maxBytes: s.server.config.MaxBacklogBytes,
		window: window.New(socket.Write, int(s.unansweredPings)),
	})
}

func (p *pacer) write(messages []byte) {
	p.updateWindow(func(w *window.Window) {
		if !p.closing.IsZero() {
			return
		}
		if p.maxBytes == 0 || w.Held() == 0 || w.Held()+p.socket.Backlog() <= p.maxBytes {
			w.Write(messages)
			return
		}
		w.Discard()
		p.socket.Close(reason.SlowConsumer.Because("more than %d bytes are waiting for the client to answer a ping", p.maxBytes))
	})
}

// writeLossy reports false if the client is too far behind to get the messages.
func (p *pacer) writeLossy(messages []byte) (written bool) {
	p.updateWindow(func(w *window.Window) {
		written = p.closing.IsZero() && !w.Full() && (p.maxBytes == 0 || p.socket.Backlog() < p.maxBytes/2)
		if written {
			w.Write(messages)
		}
	})
	return written
}

// pong counts a Pong, unless scanForPongs already has.
func (p *pacer) pong() {
	if p.earlyPongs > 0 {
		p.earlyPongs--
	} else {
		p.updateWindow((*window.Window).Pong)
	}
}

// scanForPongs counts the Pongs in paused input. Without it, a client that is
// over its sending rate would also stop receiving.
func (p *pacer) scanForPongs(waiting []byte, consumed, maxBodyBytes int) {
	p.scannedBytes = max(0, p.scannedBytes-consumed)
	for {
		frame, length, _ := codec.NextFrame(waiting[p.scannedBytes:], maxBodyBytes) // Feed reports an error when it gets that far
		if length == 0 {
			return
		}
		p.scannedBytes += length
		if frame.IsPong() {
			p.earlyPongs++
			p.updateWindow((*window.Window).Pong)
		}
	}
}

// rescan asks for a Feed during a pause, so that Pongs that arrived since are found.
func (p *pacer) rescan() {
	if p.scannedBytes > 0 {
		p.socket.Resume()
	}
}

// closeWhenFlushed takes no more writes, and closes the connection once the held
// messages are sent. They cannot be sent at once, as the client would discard most.
func (p *pacer) closeWhenFlushed(why reason.Reason) {
	p.updateWindow(func(*window.Window) {
		if p.closing.IsZero() {
			p.closing = why
			p.closeBy = time.Now().Add(flushTimeout)
		}
	})
	p.socket.Resume() // so that the handler calls closePeerEarly
}

func (p *pacer) closeReason() reason.Reason {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.closing
}

func (p *pacer) checkFlushTimeout(now time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closing.IsZero() && !now.Before(p.closeBy) {
		p.socket.Close(p.closing)
	}
}

func (p *pacer) updateWindow(update func(*window.Window)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	before := p.window.Held()
	update(p.window)
	if p.window.Held() != before {
		p.socket.Charge(p.window.Held() - before)
	}
	if !p.closing.IsZero() && p.window.Held() == 0 {
		p.socket.Close(p.closing)
	}
}
