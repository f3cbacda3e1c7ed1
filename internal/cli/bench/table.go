package bench

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
)

// WriteTables writes the report as Markdown that also reads well in a terminal.
func (r *Report) WriteTables(w io.Writer) error {
	results := [][]string{{"Case", "Server", "CPU/delivery", "Deliveries/s", "p50", "p99", "Longest", "Memory", "Faults"}}
	for _, x := range r.Results {
		memoryUsed := formatBytes(float64(x.ResidentBytes))
		if isMemoryCase(x.Case) {
			memoryUsed = formatBytes(x.BytesPerConnection) + " each"
		}
		results = append(results, []string{
			x.Case, x.Server, formatNanos(x.CPUNanosPerDelivery), x.formatRate(),
			formatDuration(x.P50), formatDuration(x.P99), formatDuration(x.Longest), memoryUsed, formatFaults(x.Faults),
		})
	}
	failovers := [][]string{{"Scenario", "Deliveries", "Longest pause", "Untouched channels", "After continuing", "Busy cores", "Faults"}}
	for _, f := range r.Failovers {
		failovers = append(failovers, []string{
			f.Scenario, formatCount(float64(f.Deliveries)), formatDuration(f.Pause), formatDuration(f.UntouchedPause),
			formatDuration(f.ReturnPause), scaled(f.BusyCores, 1, ""), formatFaults(f.Faults),
		})
	}
	goals := [][]string{{"Goal", "Measured", "Wanted", "Verdict"}}
	for _, g := range r.Goals {
		verdict := map[bool]string{true: "met", false: "MISSED"}[g.Met]
		goals = append(goals, []string{g.Name, rounded(g.Value) + g.Unit, fmt.Sprintf("%s %g%s", g.Bound, g.Limit, g.Unit), verdict})
	}
	_, err := io.WriteString(w, r.Machine+"\n"+table(results)+table(failovers)+resumptionTable(r.Resumptions)+costTable(r.Costs)+r.Channels.tables()+table(goals))
	return err
}

func resumptionTable(resumptions []Resumption) string {
	rows := [][]string{{
		"Scenario", "Resumed", "Deliveries", "Longest pause", "Old node gone", "All back",
		"Lost", "Doubled", "Reordered", "Wrong", "Leaves", "New ids", "Masters lost", "Sends refused",
	}}
	for _, r := range resumptions {
		row := []string{
			r.Scenario, fmt.Sprintf("%d of %d", r.Resumed, r.Players), formatCount(float64(r.Deliveries)),
			formatDuration(r.Pause), formatDuration(r.LongestDrain), formatDuration(r.AllBack),
		}
		f := r.Faults
		for _, count := range []int64{f.Lost, f.Duplicated, f.Reordered, f.Wrong, f.Departures, f.NewIDs, f.MastersLost, f.SendsRefused} {
			row = append(row, strconv.FormatInt(count, 10))
		}
		rows = append(rows, row)
	}
	return table(rows)
}

func costTable(costs []Cost) string {
	rows := [][]string{{"Cost", "Players", "Plain", "Resumable"}}
	for _, c := range costs {
		rows = append(rows, []string{c.Scenario, strconv.Itoa(c.Players), c.format(c.Plain), c.format(c.Resumable)})
	}
	return table(rows)
}

func (c Cost) format(value float64) string {
	if c.Scenario == resumeMemory {
		return formatBytes(value) + " each"
	}
	return formatNanos(value) + " a delivery"
}

// table is empty if it has only its heading.
func table(rows [][]string) string {
	if len(rows) == 1 {
		return ""
	}
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var text strings.Builder
	for n, row := range rows {
		text.WriteString("\n|")
		for i, cell := range row {
			fmt.Fprintf(&text, " %-*s |", widths[i], cell)
		}
		if n == 0 {
			text.WriteString("\n|")
			for _, width := range widths {
				text.WriteString(strings.Repeat("-", width+2) + "|")
			}
		}
	}
	return text.String() + "\n"
}

func (r Result) summary() string {
	return fmt.Sprintf("%s of CPU a delivery, %s a second, p50 %s, p99 %s",
		formatNanos(r.CPUNanosPerDelivery), r.formatRate(), formatDuration(r.P50), formatDuration(r.P99))
}

// formatRate also gives the rate that was asked for, if the server or the generator fell short of it.
func (r Result) formatRate() string {
	if offered := r.Workload.Offered(); r.DeliveriesPerSecond < 0.97*offered {
		return formatCount(r.DeliveriesPerSecond) + " of " + formatCount(offered)
	}
	return formatCount(r.DeliveriesPerSecond)
}

func formatFaults(f load.Faults) string {
	if f == (load.Faults{}) {
		return "none"
	}
	return f.String()
}

func formatDuration(d time.Duration) string { return formatNanos(float64(d)) }
func formatNanos(n float64) string          { return scaled(n, 1000, " ns", " µs", " ms", " s") }
func formatBytes(n float64) string          { return scaled(n, 1024, " B", " KiB", " MiB", " GiB") }
func formatCount(n float64) string          { return scaled(n, 1000, "", "k", "M", "G") }

// scaled gives a dash for zero, which stands for "not measured".
func scaled(value, step float64, units ...string) string {
	if value == 0 {
		return "-"
	}
	for ; math.Abs(value) >= step && len(units) > 1; units = units[1:] {
		value /= step
	}
	return rounded(value) + units[0]
}

// rounded keeps three digits, and never uses an exponent.
func rounded(value float64) string {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64)
	return strconv.FormatFloat(value, 'f', -1, 64)
}
