package transport_test

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const slowSteps, slowStepBytes = 100, 32 << 10

// pause makes the steps of a slow transfer last one and a half idle time-outs.
func (r *rig) pause() { time.Sleep(r.config.IdleTimeout * 3 / 2 / slowSteps) }

// slowDownload has 30 extra steps, which are read at once: the server cannot see what is in the kernel.
var slowDownload = make([]byte, (slowSteps+30)*slowStepBytes)

func (r *rig) readSlowly(source io.Reader) {
	r.Helper()
	for range slowSteps {
		r.pause()
		_, err := io.CopyN(io.Discard, source, slowStepBytes)
		r.check(err)
	}
	_, err := io.CopyN(io.Discard, source, int64(len(slowDownload)-slowSteps*slowStepBytes))
	r.check(err)
}

// greetWithSmallWindow keeps the client's kernel from taking a whole download.
func (r *rig) greetWithSmallWindow() (*client, *session) {
	c, s := r.greet()
	r.check(c.tcp.SetReadBuffer(64 << 10))
	return c, s
}

// inParallel runs the parts of a test that mostly waits, however few cores there are.
func inParallel(t *testing.T, parts map[string]func(*testing.T)) {
	t.Parallel()
	done := make(chan bool)
	for name, part := range parts {
		go func() { done <- t.Run(name, part) }()
	}
	for range parts {
		<-done
	}
}

func TestOnlyAStalledTransferIsIdle(t *testing.T) {
	parts := map[string]func(*testing.T){}
	for _, engine := range []string{"native", "goroutines", "tls"} {
		for name, part := range map[string]func(*rig){
			"download": testSlowDownload, "HTTP upload": testSlowUpload, "HTTP download": testSlowResponse,
		} {
			parts[engine+" "+name] = func(t *testing.T) {
				r := newRig(t, engine)
				// HTTP's deadlines run in real time, so they must outlast a stall of a busy machine.
				r.config.IdleTimeout = 6 * time.Second
				part(r)
			}
		}
	}
	inParallel(t, parts)
}

func testSlowDownload(r *rig) {
	r.config.IdleTimeout = 1500 * time.Millisecond // in ticks, which stall with the test
	r.start()
	steady, downloading := r.greetWithSmallWindow()
	_, stalled := r.greetWithSmallWindow()
	_, frozen := r.greet()
	downloading.Share(slowDownload)
	stalled.Share(slowDownload)
	go func() { // the frozen client's kernel takes all of this
		for r.Context().Err() == nil {
			frozen.Write([]byte("news"))
			time.Sleep(5 * time.Millisecond)
		}
	}()
	r.readSlowly(steady)
	steady.send("alive")
	steady.expect("alive")
	stalled.expectClosed(reason.IdleTimeout)
	frozen.expectClosed(reason.IdleTimeout)
}

func testSlowUpload(r *rig) {
	r.start(func() {
		r.listener.HandleHTTP("/", http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			n, _ := io.Copy(io.Discard, request.Body)
			fmt.Fprint(w, "got ", n, ".")
		}))
	})
	steady, stalled := r.dial(), r.dial()
	for _, c := range []*client{steady, stalled} {
		c.send(fmt.Sprintf("POST / HTTP/1.1\r\nHost: relay.test\r\nContent-Length: %d\r\n\r\n", slowSteps))
	}
	for range slowSteps {
		r.pause()
		steady.send("x")
	}
	steady.expectResponse(http.StatusOK, fmt.Sprint("got ", slowSteps, "."))
	stalled.expectResponse(http.StatusOK, "got 0.")
}

func testSlowResponse(r *rig) {
	outcomes := make(chan error, 2)
	r.start(func() {
		r.listener.HandleHTTP("/", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			_, err := w.Write(slowDownload)
			outcomes <- err
		}))
	})
	steady, stalled := r.dial(), r.dial()
	for _, c := range []*client{steady, stalled} {
		r.check(c.tcp.SetReadBuffer(64 << 10))
		c.get()
	}
	response, err := http.ReadResponse(bufio.NewReader(steady), nil)
	r.check(err)
	defer response.Body.Close()
	r.readSlowly(response.Body)
	if got := fmt.Sprint(await(r, outcomes), await(r, outcomes)); !strings.Contains(got, "timeout") {
		r.Errorf("the responses ended with %s, want one time-out", got)
	}
}
