package policy

import (
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/watch"
)

// watchSettleTime hides the short gap in which a watch is renewed, and the short
// life of a watch that the API server accepts and ends at once.
const watchSettleTime = time.Second

// watchHealth goes by whether a watch is open. Errors are no guide, because
// client-go retries many of them without returning them.
type watchHealth struct {
	mu      sync.Mutex
	open    bool
	since   time.Time
	failing bool
}

func (h *watchHealth) setOpen(open bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.settle()
	h.open, h.since = open, time.Now()
}

func (h *watchHealth) isFailing() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.settle()
	return h.failing
}

func (h *watchHealth) settle() {
	if time.Since(h.since) >= watchSettleTime {
		h.failing = !h.open
	}
}

// track counts a watch as open until it is stopped, which a reflector does to every watch that ends.
func (h *watchHealth) track(w watch.Interface) watch.Interface {
	h.setOpen(true)
	return trackedWatch{Interface: w, stopped: sync.OnceFunc(func() { h.setOpen(false) })}
}

type trackedWatch struct {
	watch.Interface
	stopped func()
}

func (w trackedWatch) Stop() {
	w.stopped()
	w.Interface.Stop()
}
