package policy

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"k8s.io/client-go/rest"

	"github.com/bobbin-relay/bobbin/relay/channel"
)

type failingTransport struct{ cause error }

func (f failingTransport) RoundTrip(*http.Request) (*http.Response, error) { return nil, f.cause }

func TestAnUnreachableAPIServerIsLoggedAndDelaysNoShutdown(t *testing.T) {
	for _, cause := range []error{syscall.ECONNREFUSED, os.ErrDeadlineExceeded, io.EOF} {
		synctest.Test(t, func(t *testing.T) {
			defer time.Sleep(time.Minute) // of the bubble's time, in which the reflector ends
			var log strings.Builder
			config := &rest.Config{Host: "http://127.0.0.1:1", Transport: failingTransport{cause}}
			source, err := OpenKubernetes(config, "games", slog.New(slog.NewTextHandler(&log, nil)), func(*channel.Catalog) {
				t.Error("a catalog is published")
			})
			must(t, err)
			ctx, cancel := context.WithCancel(t.Context())
			running := true
			go func() {
				source.Run(ctx)
				running = false
			}()
			synctest.Wait()
			if !strings.Contains(log.String(), "cannot reach the Kubernetes API") {
				t.Errorf("%v: the log has %q", cause, &log)
			}
			cancel()
			synctest.Wait()
			if running {
				t.Errorf("%v: the source outlasts its context", cause)
			}
		})
	}
}
