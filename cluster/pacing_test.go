package cluster

import (
	"bytes"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/bobbin-relay/bobbin/cluster/internal/lanes"
	"github.com/bobbin-relay/bobbin/cluster/internal/pace"
)

// A gatedRecorder does not finish a frame that says "slow" until it is released.
type gatedRecorder struct {
	recorder
	released chan struct{}
}

func (gatedRecorder) IsSlow(_ int, frame []byte) bool { return string(frame) == "slow" }

func (r gatedRecorder) Receive(from NodeID, lane int, frame []byte) error {
	if r.IsSlow(lane, frame) {
		<-r.released
	}
	return r.recorder.Receive(from, lane, frame)
}

// pacedPair returns two linked nodes, and a function that releases their slow frames.
func pacedPair(t *testing.T, interval time.Duration) (a, b testNode, release func()) {
	t.Parallel()
	released := make(chan struct{})
	release = sync.OnceFunc(func() { close(released) })
	start := func(name string, join ...string) testNode {
		n, err := Listen(Config{
			Name: name, ClusterName: "test", GossipListen: "127.0.0.1:0", LinkListen: "127.0.0.1:0", Join: join,
			Secrets: [][]byte{bytes.Repeat([]byte{1}, 32)}, LinkTimeout: 10 * time.Second, LinkInterval: interval,
		})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(n.Abort)
		t.Cleanup(release)
		r := make(recorder, 1000)
		n.Start(gatedRecorder{r, released})
		return testNode{n, r}
	}
	a = start("a")
	b = start("b", a.GossipAddr())
	a.expect(t, "linked b")
	b.expect(t, "linked a")
	return a, b, release
}

func sentBatches(t *testing.T, n testNode) float64 {
	registry := prometheus.NewRegistry()
	registry.MustRegister(n.metrics.sentBatches)
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	return families[0].GetMetric()[0].GetCounter().GetValue()
}

// A slow machine only raises the bound, so this does not depend on speed.
func TestBusyConnectionsWriteAtMostOnceInTheInterval(t *testing.T) {
	const interval, frames = 50 * time.Millisecond, 200
	a, b, _ := pacedPair(t, interval)
	began := time.Now()
	before := sentBatches(t, a)
	for i := range frames {
		a.Send(b.ID(), 3, []byte(strconv.Itoa(1000+i)))
		a.SendDatagram(b.ID(), "other", []byte("blast"))
		time.Sleep(time.Millisecond)
	}
	for i := range frames {
		b.expect(t, "3: "+strconv.Itoa(1000+i)+" (4)")
	}
	writes := sentBatches(t, a) - before
	const connections, whileQuiet, atTheEdges = 2, 2, 2
	if most := connections * (int(time.Since(began)/interval) + whileQuiet + atTheEdges); writes == 0 || int(writes) > most {
		t.Errorf("%v writes, want at most %d", writes, most)
	}
}

func TestALazyFrameKeepsItsPlaceAndArrivesAlone(t *testing.T) {
	a, b, _ := pacedPair(t, DefaultLinkInterval)
	a.SendLazily(b.ID(), 3, []byte("first"))
	a.Send(b.ID(), 3, []byte("second"))
	b.expect(t, "3: first (5)", "3: second (6)")
	a.SendLazily(b.ID(), 3, []byte("alone"))
	b.expect(t, "3: alone (5)")
}

func TestASlowFrameLetsOtherLanesPassAndComesBeforeTheLoss(t *testing.T) {
	a, b, release := pacedPair(t, DefaultLinkInterval)
	a.Send(b.ID(), 1, []byte("slow"))
	a.Send(b.ID(), 1, []byte("behind"))
	a.Send(b.ID(), 2, []byte("beside"))
	b.expect(t, "2: beside (6)")
	a.Abort()
	eventually(t, "the stream has ended", func() bool { return b.link(a.ID()).ordered.current.Load() == nil })
	release()
	b.expect(t, "1: slow (4)", "1: behind (6)", "lost")
}

func TestAFullBatchAndAGoodbyeDoNotWait(t *testing.T) {
	t.Parallel()
	pacer, err := pace.New(time.Hour)
	if err != nil {
		t.Fatal(err)
	}
	defer pacer.Close()
	s := (&Node{pacer: pacer}).newStream(t.Context(), false)
	s.gate.Pass()
	s.gate.Pass()
	s.push(0, false, make([]byte, lanes.FullBatchBytes/2))
	if len(s.gate.Opened()) > 0 {
		t.Fatal("half a batch goes at once on a busy link")
	}
	for name, act := range map[string]func(){
		"a full batch": func() { s.push(0, false, make([]byte, lanes.FullBatchBytes/2)) },
		"a goodbye":    s.sayGoodbye,
	} {
		act()
		if len(s.gate.Opened()) == 0 {
			t.Errorf("%s waits", name)
		}
		s.gate.Pass()
		s.goodbye.Store(false)
	}
}
