package bench

import (
	"encoding/xml"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
)

// invented is made up, to exercise the arithmetic.
func invented() *Report {
	results := []Result{
		{Case: matchRooms, Server: bobbin, Nodes: 1, CPUNanosPerDelivery: 4000, P50: 100, P99: 300, Workload: matchWorkload(), DeliveriesPerSecond: 30_000},
		{Case: matchRooms, Server: nats, Nodes: 1, CPUNanosPerDelivery: 10_000, P50: 200, P99: 200},
		{Case: memory, Server: bobbin, BytesPerConnection: 2048},
		{Case: memory, Server: nats, BytesPerConnection: 8192},
		{Case: webSocket, Server: bobbin, CPUNanosPerDelivery: 5000},
		{Case: onOneCore(flood), Server: bobbin}, // lacks its counterpart
	}
	return &Report{Machine: "<machine>", Results: results, Goals: speedGoals(results)}
}

func verdicts(goals []Goal) map[string]bool {
	met := map[string]bool{}
	for _, g := range goals {
		met[strings.SplitN(g.Name, ":", 2)[0]+" "+rounded(g.Value)] = g.Met
	}
	return met
}

func TestSpeedGoalsAreRatiosOfTheCasesThatRan(t *testing.T) {
	want := map[string]bool{"match 2.5": true, "match 0.5": true, "match 1.5": false, "memory 4": false, "match-websocket 1.25": true}
	if got := verdicts(invented().Goals); !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestClusterAndTLSGoals(t *testing.T) {
	const ms = time.Millisecond
	got := verdicts(speedGoals([]Result{
		{Case: matchRooms, Server: bobbin, Nodes: 1, CPUNanosPerDelivery: 10, P50: ms},
		{Case: onThreeNodes(matchRooms), Server: bobbin, Nodes: 3, CPUNanosPerDelivery: 21, P50: 4 * ms, P99: 6 * ms},
		{Case: onThreeNodes(matchRooms), Server: nats, Nodes: 3, CPUNanosPerDelivery: 84, P50: ms / 2, P99: 4 * ms},
		{Case: onThreeNodes(fewRooms), Server: bobbin, Nodes: 3}, // lacks its counterpart
		{Case: resumable, Server: bobbin, Nodes: 1, CPUNanosPerDelivery: 20, P50: ms},
		{Case: onSixNodes(gathered), Server: bobbin, Nodes: 6, CPUNanosPerDelivery: 28, P50: 5 * ms},
		{Case: webSocket, Server: bobbin, Nodes: 1, CPUNanosPerDelivery: 12},
		{Case: secureWebSocket, Server: bobbin, Nodes: 1, CPUNanosPerDelivery: 24},
		{Case: secureMemory, Server: bobbin, Nodes: 1, BytesPerConnection: 13 << 10},
	}))
	want := map[string]bool{
		"match-3-nodes 4": true, "match-3-nodes 3.5": false, "match-3-nodes 1.5": true, // against NATS
		"match-3-nodes 2.1": false, "match-3-nodes 3": true, // against one node
		"match-gathered-6-nodes 1.4": true, "match-gathered-6-nodes 4": false,
		"match-websocket 1.2": true, "match-wss 2": false, "memory-wss 13": true,
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestFailoverGoals(t *testing.T) {
	const ms = time.Millisecond
	got := verdicts(failoverGoals([]Failover{
		{Scenario: drain, Pause: 251 * ms, UntouchedPause: 5 * ms},
		{Scenario: kill, Pause: 400 * ms},
		{Scenario: freeze, Pause: 4000 * ms, ReturnPause: 900 * ms},
		{Scenario: manyChannels, Pause: 1200 * ms},
		{Scenario: saturation, NodesLost: 1},
	}))
	want := map[string]bool{
		"drain 251": false, "drain 5": true, "kill 400": true, "freeze 4000": true, "freeze 900": false,
		"kill-10000-channels 800": true, "saturation 1": false,
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestResumptionGoalsAndFaults(t *testing.T) {
	const ms = time.Millisecond
	report := Report{
		Resumptions: []Resumption{
			{Scenario: resumeUpgrade, Pause: 200 * ms, LongestDrain: 11 * time.Second},
			{Scenario: resumeCrashes, Pause: 1100 * ms},
			{Scenario: resumeOutage, Pause: 3900 * ms},
			{Scenario: resumeFrozen, Pause: 6100 * ms},
			{Scenario: resumeCrowd, Pause: time.Minute, AllBack: 4 * time.Second},
		},
		Costs: []Cost{{Scenario: resumeCPU, Plain: 10, Resumable: 13}, {Scenario: resumeMemory, Plain: 4096, Resumable: 4608}},
	}
	want := map[string]bool{
		"resume-upgrade 200": true, "resume-upgrade 11": false, "resume-crashes 1100": false, "resume-outage 3900": true,
		"resume-frozen 6100": false, "resume-crowd 4": true, "resume-cpu 1.3": false, "resume-memory 0.5": true,
	}
	if got := verdicts(append(resumptionGoals(report.Resumptions), costGoals(report.Costs)...)); !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	report.Resumptions[1].Faults.SendsRefused = 2
	if err := report.Broken(); err == nil || !strings.Contains(err.Error(), "2 sends refused") {
		t.Errorf("refused sends give %v", err)
	}
}

func TestOnlyBlastsMayBeLostAndNoRoundHidesAFault(t *testing.T) {
	lost := Result{Case: "c", Faults: load.Faults{Lost: 1}, CPUNanosPerDelivery: 9}
	rounds := []Result{{CPUNanosPerDelivery: 2}, {CPUNanosPerDelivery: 1}, lost}
	if report := (Report{Results: []Result{median(rounds)}}); report.Broken() == nil {
		t.Error("a lost message passes")
	}
	rounds[2].Lossy = true
	if got := median(rounds); got.CPUNanosPerDelivery != 2 {
		t.Errorf("the median is %+v", got)
	}
	if report := (Report{Failovers: []Failover{{Faults: load.Faults{Departures: 1}}}}); report.Broken() == nil {
		t.Error("a false departure passes")
	}
}

func TestTheTableShowsFiguresShortfallsAndMisses(t *testing.T) {
	var text strings.Builder
	if err := invented().WriteTables(&text); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"| 4 µs ", "| 30k of 42k ", "| 2 KiB each ", "| 2.5× ", "| at least 8× ", "| MISSED "} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("the table lacks %q:\n%s", want, &text)
		}
	}
}

func TestTheChartIsToScaleAndKeepsTextAsText(t *testing.T) {
	var text strings.Builder
	var chart struct {
		Texts []string `xml:"text"`
		Rects []struct {
			Width string `xml:"width,attr"`
		} `xml:"rect"`
	}
	if err := invented().WriteChart(&text); err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal([]byte(text.String()), &chart); err != nil {
		t.Fatal(err)
	}
	var widths []string
	for _, rect := range chart.Rects[3:] { // after the background and the legend
		widths = append(widths, rect.Width)
	}
	if !slices.Equal(widths, []string{"160", "400", "100", "400"}) || !slices.Contains(chart.Texts, "<machine>") {
		t.Errorf("got bars %v and texts %q", widths, chart.Texts)
	}
	if new(Report).WriteChart(&text) == nil {
		t.Error("an empty report is charted")
	}
}

func TestScalingCasesKeepTheLoadOfMatchRooms(t *testing.T) {
	for _, c := range allCases() {
		if err := c.workload.Check(); err != nil {
			t.Errorf("%s: %v", c.name, err)
		}
		scaled := strings.HasPrefix(c.name, matchRooms) && !strings.HasPrefix(c.name, fewRooms)
		if offered := c.workload.Offered(); scaled && math.Abs(offered-25*8*7*30) > 1 {
			t.Errorf("%s offers %v deliveries a second", c.name, offered)
		}
	}
}
