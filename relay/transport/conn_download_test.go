package transport_test

import (
	"io"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// greetWithSmallWindow keeps the client's kernel from taking a whole download.
func (r *rig) greetWithSmallWindow() (*client, *session) {
	c, s := r.greet()
	r.check(c.tcp.SetReadBuffer(64 << 10))
	return c, s
}

func TestASteadyDownloadIsNotIdle(t *testing.T) {
	// One step a tick. The tail is read at once, since the server cannot see what is in the kernel.
	const steps, stepBytes, tailBytes = 100, 32 << 10, 1 << 20
	download := make([]byte, steps*stepBytes+tailBytes)
	onEachEngine(t, func(r *rig) {
		r.config.IdleTimeout = time.Second // 63 ticks
		r.start()
		steady, downloading := r.greetWithSmallWindow()
		downloading.Share(download)
		_, stalled := r.greetWithSmallWindow()
		stalled.Share(download)
		_, frozen := r.greet()
		for range steps {
			downloading.awaitTicks(1)
			frozen.Write([]byte("its kernel takes this"))
			_, err := io.CopyN(io.Discard, steady, stepBytes)
			r.check(err)
		}
		frozen.expectClosed(reason.IdleTimeout)
		_, err := io.CopyN(io.Discard, steady, tailBytes)
		r.check(err)
		steady.send("alive")
		steady.expect("alive")
		stalled.expectClosed(reason.IdleTimeout)
	})
}
