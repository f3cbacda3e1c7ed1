package policy

import (
	"testing"
	"testing/synctest"
	"time"

	"k8s.io/apimachinery/pkg/watch"
)

func TestAWatchFailsWhenNoneStaysOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		health := &watchHealth{since: time.Now()}
		expect := func(after time.Duration, want bool, when string) {
			t.Helper()
			time.Sleep(after)
			if health.isFailing() != want {
				t.Errorf("failing is %t %s", !want, when)
			}
		}
		w := health.track(watch.NewFake())
		expect(time.Minute, false, "while a watch is open")
		w.Stop()
		expect(10*time.Millisecond, false, "while the watch is renewed")
		expect(watchSettleTime, true, "without a watch")
		w = health.track(watch.NewFake())
		expect(10*time.Millisecond, true, "in a watch that is about to end with an error")
		w.Stop()
		health.track(watch.NewFake())
		w.Stop() // a reflector stops a watch more than once
		expect(watchSettleTime, false, "once a watch has lasted")
	})
}
