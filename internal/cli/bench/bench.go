// Package bench measures Bobbin: beside NATS, while its nodes fail, and as deployed.
package bench

import (
	"context"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/fleet"
	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
)

// Options are common to the benchmarks.
type Options struct {
	// Bobbin and NATS are programs. If empty, they are built from the module around the working directory.
	Bobbin, NATS string
	// Only, if set, picks cases by name.
	Only             *regexp.Regexp
	Warmup, Duration time.Duration
	// Rounds is how often each comparison and each cost runs. The median one is reported.
	Rounds   int
	Resume   ResumeOptions
	Progress io.Writer
}

func (o *Options) picks(name string) bool { return o.Only == nil || o.Only.MatchString(name) }

func (o *Options) logf(format string, args ...any) { fmt.Fprintf(o.Progress, format+"\n", args...) }

func (o *Options) needBobbin(ctx context.Context) (err error) {
	// This fails early on a system where processes cannot be measured.
	if _, err := fleet.UsageOf(os.Getpid()); err != nil {
		return err
	}
	if o.Bobbin == "" {
		o.logf("building bobbin")
		o.Bobbin, err = nodeproc.Binary(ctx)
	}
	return err
}

func (o *Options) needNATS(ctx context.Context) (err error) {
	if o.NATS == "" {
		o.logf("building nats-server")
		o.NATS, err = fleet.BuildNATS(ctx)
	}
	return err
}

// A Report is what one benchmark found. In JSON, durations are nanoseconds.
type Report struct {
	Machine     string         `json:"machine"`
	Results     []Result       `json:"results,omitempty"`
	Failovers   []Failover     `json:"failovers,omitempty"`
	Resumptions []Resumption   `json:"resumptions,omitempty"`
	Costs       []Cost         `json:"costs,omitempty"`
	Channels    ChannelResults `json:"channels,omitzero"`
	Goals       []Goal         `json:"goals,omitempty"`
}

func newReport() *Report {
	machine := fmt.Sprintf("%s/%s, %d cores, %s", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version())
	if processor := fleet.Processor(); processor != "" {
		machine += ", " + processor
	}
	return &Report{Machine: machine}
}

// A Result is one run of a workload. What could not be measured is zero.
type Result struct {
	Case     string        `json:"case"`
	Server   string        `json:"server"`
	Nodes    int           `json:"nodes"`
	Workload load.Workload `json:"workload"`
	// Lossy says that messages may be lost or reordered.
	Lossy bool `json:"lossy,omitempty"`

	DeliveriesPerSecond float64       `json:"deliveriesPerSecond"`
	P50                 time.Duration `json:"p50"`
	P99                 time.Duration `json:"p99"`
	Longest             time.Duration `json:"longest"`
	Faults              load.Faults   `json:"faults"`

	CPUNanosPerDelivery    float64 `json:"cpuNanosPerDelivery,omitempty"`
	AllocationsPerDelivery float64 `json:"allocationsPerDelivery,omitempty"`
	ResidentBytes          int64   `json:"residentBytes,omitempty"`
	// BytesPerConnection is the growth of ResidentBytes since before the players came.
	BytesPerConnection float64 `json:"bytesPerConnection,omitempty"`
}

// Broken returns an error if a promise about deliveries was not kept. A missed goal is no error.
func (r *Report) Broken() error {
	for _, result := range r.Results {
		if result.broken() {
			return fmt.Errorf("%s on %s: %s", result.Case, result.Server, result.Faults)
		}
	}
	for _, f := range r.Failovers {
		if f.Faults != (load.Faults{}) {
			return fmt.Errorf("%s: %s", f.Scenario, f.Faults)
		}
	}
	for _, x := range r.Resumptions {
		if x.Faults != (load.Faults{}) {
			return fmt.Errorf("%s: %s", x.Scenario, x.Faults)
		}
	}
	return r.Channels.broken()
}

func (r Result) broken() bool {
	faults := r.Faults
	if r.Lossy {
		faults.Lost, faults.Reordered = 0, 0
	}
	return faults != load.Faults{}
}
