//go:build e2e

package operator

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

const manyChannels = 2000

func (r *release) declareMany() {
	var group errgroup.Group
	group.SetLimit(8)
	for i := range manyChannels {
		group.Go(func() error {
			return r.Create(r.t.Context(), &v1alpha1.RelayChannel{
				ObjectMeta: metav1.ObjectMeta{Name: "room-" + strconv.Itoa(i)}, Spec: spec{MaxPeers: 8, TTLSecondsAfterEmpty: 3600},
			})
		})
	}
	must(r.t, group.Wait())
}

func (r *release) awaitManyReady() {
	ready := 0
	for deadline := time.Now().Add(5 * time.Minute); ready < manyChannels; time.Sleep(time.Second) {
		if time.Now().After(deadline) {
			r.t.Fatalf("%d of %d RelayChannels are ready", ready, manyChannels)
		}
		var list v1alpha1.RelayChannelList
		must(r.t, r.List(r.t.Context(), &list))
		ready = 0
		for _, resource := range list.Items {
			if meta.IsStatusConditionTrue(resource.Status.Conditions, v1alpha1.ConditionReady) {
				ready++
			}
		}
	}
}

// sumMetric adds up the series whose name and labels match.
func sumMetric(text []byte, series string) (sum int) {
	for _, match := range regexp.MustCompile(`(?m)^`+series+` (\d+)$`).FindAllSubmatch(text, -1) {
		n, _ := strconv.Atoi(string(match[len(match)-1]))
		sum += n
	}
	return sum
}

// writes counts by the API server's own metrics, which include writes that change nothing. Leases are left out.
func writes(t testing.TB) int {
	text, err := kubernetes.NewForConfigOrDie(server.Config).RESTClient().Get().AbsPath("/metrics").DoRaw(t.Context())
	must(t, err)
	return sumMetric(text, `apiserver_request_total\{.*resource="(relaychannels|pods|events|secrets)".*verb="(POST|PUT|PATCH|APPLY|DELETE)".*\}`)
}

func TestManyRelayChannelsTurnReadyAndThenCauseNoWrites(t *testing.T) {
	metrics := freeAddress(t)
	r := install(t, "--metrics-listen="+metrics, "--survey-interval=1s")
	awaitSurveys := func(n int) {
		surveys := func() int {
			answer, err := http.Get("http://" + metrics + "/metrics")
			must(t, err)
			defer answer.Body.Close()
			text, err := io.ReadAll(answer.Body)
			must(t, err)
			return sumMetric(text, `bobbin_operator_surveys_total\{result="complete"\}`)
		}
		first := surveys()
		nodetest.Eventually(t, "the operator has surveyed again", func() bool { return surveys() >= first+n })
	}
	start := writes(t)
	r.declareMany()
	r.awaitManyReady()
	awaitSurveys(2)
	busy := writes(t)
	if busy-start < 2*manyChannels {
		t.Fatalf("only %d writes are counted for creation and status", busy-start)
	}
	awaitSurveys(5)
	if idle := writes(t) - busy; idle != 0 {
		t.Errorf("%d writes while nothing changed", idle)
	}
	for _, n := range r.relays.Nodes {
		if got := nodetest.Metric(t, n.Metrics(), "bobbin_relaychannels"); got != manyChannels {
			t.Errorf("%s has %v RelayChannels", n.Name(), got)
		}
	}
}

func freeAddress(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// The API server's time to create the resources is the yardstick.
func BenchmarkManyRelayChannelsTurnReady(b *testing.B) {
	var created, ready time.Duration
	written := 0
	for range b.N {
		r := install(b, "--survey-interval=3s")
		r.declare("first", spec{Locked: true})
		r.awaitStatus("first", "InForce 0")
		must(b, r.DeleteAllOf(b.Context(), &v1alpha1.RelayChannel{}))
		start, before := time.Now(), writes(b)
		r.declareMany()
		created += time.Since(start)
		r.awaitManyReady()
		ready += time.Since(start)
		written += writes(b) - before - manyChannels
		r.stopOperator()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ready.Seconds()/float64(b.N), "s-to-ready")
	b.ReportMetric(ready.Seconds()/created.Seconds(), "ready/created")
	b.ReportMetric(float64(written)/float64(b.N*manyChannels), "writes/resource")
}

// Each round times one resource, from the request that creates it until it is seen Ready.
func BenchmarkANewResourceTurnsReady(b *testing.B) {
	r := install(b, "--survey-interval=3s")
	awaitReady := r.watchReady()
	awaitReady(r.declare("first", spec{}))
	var created, ready, slowest time.Duration
	for i := 0; b.Loop(); i++ {
		start := time.Now()
		resource := r.declare(fmt.Sprint("room-", i), spec{MaxPeers: 2})
		created += time.Since(start)
		awaitReady(resource)
		ready += time.Since(start)
		slowest = max(slowest, time.Since(start))
		if !r.allRelaysHave(resource.Name, resource) {
			b.Fatalf("%s is Ready before the relays have it", resource.Name)
		}
	}
	b.ReportMetric(slowest.Seconds()*1000, "ms-slowest")
	b.ReportMetric(ready.Seconds()/created.Seconds(), "ready/created")
}
