package main

import (
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/cli/bench"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func run(t *testing.T, args string) (string, error) {
	var output strings.Builder
	root := newRootCommand()
	root.SetArgs(strings.Fields(args))
	root.SetOut(&output)
	root.SetErr(io.Discard)
	err := root.ExecuteContext(t.Context())
	return output.String(), err
}

func TestLoadReportsOnADeployment(t *testing.T) {
	t.Parallel()
	addr := nodetest.Start(t, 1).Addr(0, node.GameListener)
	output, err := run(t, "load --rooms=2 --members=3 --warmup=0s --duration=2s -o json "+addr+" ws://"+addr)
	var report bench.Report
	if err != nil || json.Unmarshal([]byte(output), &report) != nil || len(report.Results) != 1 {
		t.Fatalf("got %v and %s", err, output)
	}
	if r := report.Results[0]; r.Workload.Senders != 3 || r.DeliveriesPerSecond <= 0 || r.P50 <= 0 || r.P99 < r.P50 {
		t.Errorf("got %+v", r)
	}
}

func TestBadArgumentsAreOneClearLine(t *testing.T) {
	t.Parallel()
	for args, want := range map[string]string{
		"compare -o yaml":                    "table or json",
		"compare --only=(":                   "--only",
		"compare --only=nothing":             `no case matches "nothing"`,
		"compare --rounds=0":                 "--rounds",
		"failover --only=nothing":            "no scenario matches",
		"failover --duration=0s":             "--duration",
		"failover --rounds=0":                "--rounds",
		"failover --members=0":               "at least 2 members",
		"failover --crowd=0":                 "--crowd",
		"channels --only=nothing":            "no case matches",
		"channels --players=1":               "--players",
		"channels --rooms=0":                 "--rooms",
		"channels --channels=9":              "--channels",
		"channels --rounds=0":                "--rounds",
		"load":                               "at least 1 arg",
		"load 127.0.0.1:1 --senders=9":       "cannot have 9 senders",
		"load ws://127.0.0.1:1 --blasts":     "does not go with WebSocket",
		"load 127.0.0.1:1 --blasts --rate=0": "need a rate",
	} {
		if _, err := run(t, args); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: got %v, want one line with %q", args, err, want)
		}
	}
}
