package signals

import (
	"os"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

func TestADuplicateStopSignalForcesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		received := make(chan os.Signal)
		requests := dispatch(t.Context(), received)
		received <- syscall.SIGTERM
		received <- syscall.SIGTERM
		synctest.Wait()
		if requests.Stop.Err() == nil || requests.Force.Err() != nil {
			t.Fatalf("after a duplicate, Stop is %v and Force is %v", requests.Stop.Err(), requests.Force.Err())
		}
		time.Sleep(duplicateWindow)
		received <- os.Interrupt
		synctest.Wait()
		if requests.Force.Err() == nil {
			t.Error("a later signal does not force the end")
		}
	})
}
