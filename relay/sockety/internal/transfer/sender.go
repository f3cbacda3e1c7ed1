package transfer

import "sync/atomic"

const (
	// windowBytes is how much of one client's content may wait for its receivers.
	windowBytes = 1 << 20
	// endedUploadBytes is charged for an upload that has ended but still waits for
	// its receivers, so that a flood of tiny ones also fills the window.
	endedUploadBytes = windowBytes / 64
)

// A Sender is the sending side of one client.
type Sender struct {
	exchange *Exchange
	resume   func()
	held     atomic.Int64
	open     atomic.Int64
}

// NewSender returns a Sender that calls resume, which must not block, when it ceases to be full.
func (x *Exchange) NewSender(resume func()) *Sender { return &Sender{exchange: x, resume: resume} }

// Full reports whether the client's input must wait.
func (s *Sender) Full() bool { return s.held.Load() >= windowBytes }

// Open returns how many uploads have started, and are neither ended nor over.
func (s *Sender) Open() int { return int(s.open.Load()) }

// Held returns how many bytes of the window are in use.
func (s *Sender) Held() int { return int(s.held.Load()) }

// adjust reports whether the window has opened.
func (s *Sender) adjust(bytes int) (opened bool) {
	after := s.held.Add(int64(bytes))
	return after < windowBytes && after-int64(bytes) >= windowBytes
}
