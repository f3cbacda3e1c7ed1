package mixed

import (
	"fmt"
	"slices"
	"sync"
	"testing"
)

// A clientTB is the testing.TB of one client. A client may lose its node here, so its
// fatal failures become errors that [try] returns. Its cleanups run when it is closed.
type clientTB struct {
	testing.TB
	mu       sync.Mutex
	cleanups []func()
}

type failure struct{ error }

func (*clientTB) Fatal(args ...any)                 { panic(failure{fmt.Errorf("%s", fmt.Sprint(args...))}) }
func (*clientTB) Fatalf(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

func (tb *clientTB) Cleanup(cleanup func()) {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	tb.cleanups = append(tb.cleanups, cleanup)
}

func (tb *clientTB) check(err error) {
	if err != nil {
		tb.Fatal(err)
	}
}

func (tb *clientTB) close() {
	tb.mu.Lock()
	cleanups := tb.cleanups
	tb.cleanups = nil
	tb.mu.Unlock()
	for _, cleanup := range slices.Backward(cleanups) {
		_ = try(cleanup) // the connection may be gone already
	}
}

// try runs do, and returns any fatal failure of a [clientTB].
func try(do func()) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			f, ok := cause.(failure)
			if !ok {
				panic(cause)
			}
			err = f.error
		}
	}()
	do()
	return nil
}
