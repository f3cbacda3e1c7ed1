package transport

import (
	"net"
	"os"
	"time"
)

// handshakeRest is how long a single core is kept from handshakes after a turn that took at least as long.
const handshakeRest = 100 * time.Microsecond

// A handshakeLimiter bounds the TLS handshakes that compute at one time, so that a storm
// of them leaves cores to the open connections. One that waits for its client does not count.
type handshakeLimiter struct {
	computing chan struct{}
	// Only one new handshake at a time waits for computing. Those that are half
	// done would otherwise queue behind a whole storm again, and time out.
	nextNew    chan struct{}
	singleCore bool
}

func newHandshakeLimiter(cores int) handshakeLimiter {
	return handshakeLimiter{computing: make(chan struct{}, max(1, cores/2)), nextNew: make(chan struct{}, 1), singleCore: cores == 1}
}

func (l *handshakeLimiter) release() { <-l.computing }

// A handshakeTurn is one handshake's use of the limiter. It may begin and end many times.
type handshakeTurn struct {
	limiter  *handshakeLimiter
	deadline time.Time // zero if there is none
	canceled <-chan struct{}
	answered bool      // the server has written to the client
	began    time.Time // zero between turns
}

// begin waits until the handshake may compute. It fails as a read of the socket would.
func (t *handshakeTurn) begin() error {
	if !t.answered {
		if err := t.acquire(t.limiter.nextNew); err != nil {
			return err
		}
		defer func() { <-t.limiter.nextNew }()
	}
	if err := t.acquire(t.limiter.computing); err != nil {
		return err
	}
	t.began = time.Now()
	return nil
}

func (t *handshakeTurn) acquire(semaphore chan<- struct{}) error {
	var timeout <-chan time.Time
	if !t.deadline.IsZero() {
		timeout = time.After(time.Until(t.deadline))
	}
	select {
	case semaphore <- struct{}{}:
		return nil
	case <-timeout:
		return os.ErrDeadlineExceeded
	case <-t.canceled:
		return net.ErrClosed
	}
}

// end does nothing between turns.
func (t *handshakeTurn) end() {
	if t.began.IsZero() {
		return
	}
	if t.limiter.singleCore && time.Since(t.began) >= handshakeRest {
		// While goroutines are ready to run, the runtime polls the network only every 10 ms.
		// So a next handshake that began at once would keep the event loop waiting.
		time.AfterFunc(handshakeRest, t.limiter.release)
	} else {
		t.limiter.release()
	}
	t.began = time.Time{}
}
