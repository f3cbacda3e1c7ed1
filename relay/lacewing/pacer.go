package lacewing

import (
	"sync"

	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/window"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// A pacer puts a window on a connection, and holds what waits in it to the backlog limit.
type pacer struct {
	socket   transport.Conn
	maxBytes int

	// So much of the input that waits has been searched, and so many Pongs in it
	// have counted already. Only the connection's handler touches these.
	searchedBytes, earlyPongs int

	mu     sync.Mutex
	window *window.Window
}

func (s *session) pace(socket transport.Conn) {
	s.pacer.Store(&pacer{
		socket: socket, maxBytes: s.server.config.MaxBacklogBytes,
		window: window.New(socket.Write, int(s.unansweredPings)),
	})
}

func (p *pacer) write(messages []byte) {
	p.change(func(w *window.Window) {
		if p.maxBytes == 0 || w.Held() == 0 || w.Held()+p.socket.Backlog() <= p.maxBytes {
			w.Write(messages)
			return
		}
		w.Discard()
		p.socket.Close(reason.SlowConsumer.Because("more than %d bytes are waiting for the client to answer a ping", p.maxBytes))
	})
}

// writeLossy reports whether there was room.
func (p *pacer) writeLossy(messages []byte) (written bool) {
	p.change(func(w *window.Window) {
		if written = !w.Full() && (p.maxBytes == 0 || p.socket.Backlog() < p.maxBytes/2); written {
			w.Write(messages)
		}
	})
	return written
}

// pong takes a Pong whose turn in the input has come.
func (p *pacer) pong() {
	if p.earlyPongs > 0 {
		p.earlyPongs--
	} else {
		p.change((*window.Window).Pong)
	}
}

// lookAhead counts the Pongs in the input that a pause has left waiting, so
// that slowing what a client sends does not stop what it receives.
func (p *pacer) lookAhead(waiting []byte, consumed, maxBodyBytes int) {
	p.searchedBytes = max(0, p.searchedBytes-consumed)
	for {
		frame, length, _ := codec.NextFrame(waiting[p.searchedBytes:], maxBodyBytes) // a fault waits for its turn
		if length == 0 {
			return
		}
		if p.searchedBytes += length; frame.IsPong() {
			p.earlyPongs++
			p.change((*window.Window).Pong)
		}
	}
}

// lookAgain has the input offered anew during a pause, which hides what arrives.
func (p *pacer) lookAgain() {
	if p.searchedBytes > 0 {
		p.socket.Resume()
	}
}

func (p *pacer) change(change func(*window.Window)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	before := p.window.Held()
	if change(p.window); p.window.Held() != before {
		p.socket.Charge(p.window.Held() - before)
	}
}
