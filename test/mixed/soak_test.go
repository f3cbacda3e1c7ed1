//go:build soak

package mixed

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/telehash/telehashtest"
)

var duration = flag.Duration("for", 20*time.Minute, "how long to soak")

// faultInterval is shorter in a short run, so that it has both a drain and a kill.
func faultInterval() time.Duration { return min(30*time.Second, *duration/4) }

func allProtocols(t *testing.T) []string {
	return []string{
		"--messenger-listen=127.0.0.1:0", "--sockety-listen=127.0.0.1:0", "--telehash-listen=127.0.0.1:0",
		"--telehash-key-file=" + telehashtest.KeyFile(t), "--drain-timeout=2s",
	}
}

// Two nodes last for the whole run, so that a leak has time to show. The third is replaced again and again.
func TestSoak(t *testing.T) {
	nodes := nodetest.StartProcesses(t, 3, allProtocols(t)...)
	lasting := nodes.Nodes[:2]
	for _, p := range nodes.Nodes {
		nodetest.Eventually(t, "the node has links to both others", func() bool { return scrape(t, p)("bobbin_cluster_nodes") == 3 })
	}
	before := []usage{measure(t, lasting[0]), measure(t, lasting[1])}

	channels := []string{messengerChannel, "arena", "lobby", "trade"}
	players := &playerGroup{t: t}
	for _, channel := range channels {
		for _, k := range kinds() {
			for _, p := range lasting {
				if k.name != "messenger" || channel == messengerChannel {
					players.add(k, p.Addr, channel)
				}
			}
		}
	}
	var resuming resumables
	// The last channel has no members on other nodes.
	for _, channel := range append(channels, "alone") {
		for _, scheme := range []string{"", "ws://"} {
			r := &resumable{scheme: scheme, lasting: lasting}
			players.add(r.kind(), nodes.Nodes[2].Addr, channel)
			resuming = append(resuming, r)
		}
	}
	players.start()

	var third atomic.Pointer[nodeproc.Process]
	third.Store(nodes.Nodes[2])
	anyNode := func() addresses { return []*nodeproc.Process{lasting[0], lasting[1], third.Load()}[rand.N(3)].Addr }
	ctx, cancel := context.WithTimeout(t.Context(), *duration)
	defer cancel()
	visits := repeat(ctx, t, anyNode, 14, func(ctx context.Context, tb *clientTB, at addresses, id int) {
		p := kinds()[id%7].join(tb, at, fmt.Sprint("visitor", id), channels[rand.N(len(channels))])
		for range 5 {
			p.say(message{object, `{"passing":true}`})
			pause(ctx, rand.N(time.Second))
		}
	})
	abuses := repeat(ctx, t, anyNode, 16, func(ctx context.Context, tb *clientTB, at addresses, id int) {
		ctx, cancel := context.WithTimeout(ctx, rand.N(time.Minute))
		defer cancel()
		[]abuse{stall, trickle, floodJoins, sendNoise}[id%4](ctx, tb, at, id)
	})

	faults := 0
	for next := time.Now().Add(faultInterval()); pause(ctx, time.Until(next)) && !t.Failed(); next = next.Add(faultInterval()) {
		resuming.expectResume(t, func() {
			if err := third.Load().Signal([]os.Signal{syscall.SIGTERM, syscall.SIGKILL}[faults%2]); err != nil {
				t.Fatal(err)
			}
		})
		if err := third.Load().Wait(clienttest.Context(t)); err != nil && faults%2 == 0 {
			t.Errorf("a drain ends with %v", err)
		}
		nodes.Nodes = nodes.Nodes[:2:2]
		third.Store(nodes.Add())
		resuming.moveTo(t, third.Load())
		faults++
	}
	cancel()
	t.Logf("%d faults, %d visits and %d abusive clients", faults, visits(), abuses())
	t.Logf("%d deliveries between %d steady players were checked", players.finish(), len(players.players))
	for i, p := range lasting {
		t.Logf("node %d had %+v, and has %+v", i+1, before[i], awaitBaseline(t, p, before[i]))
	}
}

// repeat keeps atOnce clients running until ctx ends, and replaces each one that finishes.
// The function that it returns waits for them, and says how many have run.
func repeat(ctx context.Context, t *testing.T, anyNode func() addresses, atOnce int, client abuse) (wait func() int64) {
	var clients atomic.Int64
	var running sync.WaitGroup
	for slot := range atOnce {
		running.Go(func() {
			for round := 0; pause(ctx, rand.N(2*time.Second)); round++ {
				tb := &clientTB{TB: t}
				_ = try(func() { client(ctx, tb, anyNode(), slot+round*atOnce) }) // its node may stop, or disconnect it
				tb.close()
				clients.Add(1)
			}
		})
	}
	return func() int64 {
		running.Wait()
		return clients.Load()
	}
}

type usage struct{ goroutines, descriptors, peers, channels, logBytes, heapKiB int }

func measure(t *testing.T, p *nodeproc.Process) usage {
	metric := scrape(t, p)
	return usage{
		metric("go_goroutines"), metric("process_open_fds"), metric("bobbin_peers"), metric("bobbin_channels"),
		metric("bobbin_log_retained_bytes") + metric("bobbin_log_pending_bytes"), metric("go_memstats_heap_alloc_bytes") >> 10,
	}
}

// scrape returns a function that sums the series which match a pattern.
func scrape(t *testing.T, p *nodeproc.Process) func(pattern string) int {
	response, err := http.Get("http://" + p.Addr(node.AdminListener) + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	page, _ := io.ReadAll(response.Body)
	return func(pattern string) (sum int) {
		series := regexp.MustCompile(`(?m)^`+pattern+`(?:\{.*\})? (\S+)$`).FindAllSubmatch(page, -1)
		if series == nil {
			t.Fatalf("no metric matches %s", pattern)
		}
		for _, match := range series {
			value, _ := strconv.ParseFloat(string(match[1]), 64)
			sum += int(value)
		}
		return sum
	}
}

// awaitBaseline waits until a node uses about as much as before. The margins cover
// the connections between nodes that are opened at the first call and then kept.
func awaitBaseline(t *testing.T, p *nodeproc.Process, before usage) (now usage) {
	const spareGoroutines, spareDescriptors, spareHeapKiB = 20, 4, 4 << 10
	for deadline := time.Now().Add(3 * time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		now = measure(t, p)
		if now.peers+now.channels+now.logBytes == 0 && now.goroutines <= before.goroutines+spareGoroutines &&
			now.descriptors <= before.descriptors+spareDescriptors && now.heapKiB <= before.heapKiB+spareHeapKiB {
			return now
		}
	}
	t.Error("a node does not return to where it began")
	return now
}

func TestAbusersAreShedUnderAMemoryCap(t *testing.T) {
	const capMiB, abusers = 256, 2000
	t.Setenv("GOMEMLIMIT", fmt.Sprint(capMiB*9/10, "MiB")) // as the chart sets it
	p := nodetest.StartProcess(t, []string{nodetest.Binary(t)}, append(nodeproc.LoopbackFlags(), "--max-connections-per-ip=0")...)
	room := &playerGroup{t: t}
	for range 8 {
		room.add(kinds()[0], p.Addr, "room")
	}
	room.start()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	clients := repeat(ctx, t, func() addresses { return p.Addr }, abusers, func(ctx context.Context, tb *clientTB, at addresses, id int) {
		[]abuse{stall, trickle, floodJoins}[id%3](ctx, tb, at, id)
	})()
	deliveries := room.finish()

	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	if err != nil {
		t.Fatal(err)
	}
	peakKiB, _ := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	shed := scrape(t, p)(`bobbin_disconnects_total\{.*"memory_pressure"\}`)
	t.Logf("%d of %d abusive clients were shed; the room got all %d deliveries; the peak was %d MiB", shed, clients, deliveries, peakKiB>>10)
	if peakKiB>>10 > capMiB {
		t.Errorf("the node went past %d MiB", capMiB)
	}
}
