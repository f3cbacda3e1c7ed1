package lanes

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
)

// A slowReceiver finishes a frame that begins with "slow" only when it is given the outcome.
type slowReceiver struct {
	Dispatcher
	outcome  chan error
	received chan string
	failure  error
}

func newSlowReceiver(maxDeferredBytes int) *slowReceiver {
	r := &slowReceiver{outcome: make(chan error), received: make(chan string, 10)}
	r.MaxDeferredBytes = maxDeferredBytes
	r.IsSlow = func(_ int, frame []byte) bool { return strings.HasPrefix(string(frame), "slow") }
	r.Fail = func(err error) { r.failure = err }
	r.Receive = func(lane int, frame []byte) (err error) {
		if r.IsSlow(lane, frame) {
			err = <-r.outcome
		}
		r.received <- string(frame)
		return err
	}
	return r
}

func (r *slowReceiver) dispatch(t *testing.T, lane int, text string) {
	frame := []byte(text)
	if err := r.Dispatch(lane, frame); err != nil {
		t.Error(err)
	}
	clear(frame)
}

func (r *slowReceiver) expect(t *testing.T, want ...string) {
	t.Helper()
	synctest.Wait()
	var got []string
	for len(r.received) > 0 {
		got = append(got, <-r.received)
	}
	if !slices.Equal(got, want) {
		t.Errorf("received %q, want %q", got, want)
	}
}

func TestASlowFrameHoldsUpOnlyItsLane(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newSlowReceiver(1 << 20)
		r.dispatch(t, 1, "slow")
		r.dispatch(t, 1, "behind")
		r.dispatch(t, 2, "beside")
		r.expect(t, "beside")
		r.outcome <- nil
		r.expect(t, "slow", "behind")
		r.dispatch(t, 2, "slow again")
		r.dispatch(t, 1, "caught up")
		r.expect(t, "caught up")
		r.outcome <- nil
		r.expect(t, "slow again")
	})
}

func TestAFullBacklogStopsTheReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newSlowReceiver(1)
		go func() {
			r.dispatch(t, 1, "slow")
			r.dispatch(t, 1, "behind")
			r.dispatch(t, 2, "beside")
		}()
		r.expect(t)
		r.outcome <- nil
		synctest.Wait()
		if len(r.received) != 3 {
			t.Errorf("received %d of 3 frames", len(r.received))
		}
	})
}

func TestNothingFollowsADeferredFrameThatFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, bad := newSlowReceiver(1<<20), errors.New("bad")
		r.dispatch(t, 1, "slow")
		r.dispatch(t, 1, "behind")
		r.outcome <- bad
		r.Wait()
		if err := r.Dispatch(1, []byte("later")); !errors.Is(err, bad) || !errors.Is(r.failure, bad) {
			t.Errorf("Dispatch gives %v, and Fail was told %v", err, r.failure)
		}
		r.expect(t, "slow")
	})
}
