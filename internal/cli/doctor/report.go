package doctor

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/terminal"
)

const (
	// maxDetail keeps a talkative server from filling the screen.
	maxDetail  = 400
	adviceWrap = 80
)

type verdict string

const (
	success verdict = "ok"
	warning verdict = "warn"
	failure verdict = "FAIL"
	skip    verdict = "skip"
)

// A finding is the outcome of one check.
type finding struct {
	verdict        verdict
	detail, advice string
}

func passed(format string, args ...any) finding {
	return finding{verdict: success, detail: fmt.Sprintf(format, args...)}
}

func skipped(why string) finding { return finding{verdict: skip, detail: why} }

type report struct {
	out    io.Writer
	failed []string
}

func (r *report) add(check string, f finding) {
	if f.verdict == failure && !slices.Contains(r.failed, check) {
		r.failed = append(r.failed, check)
	}
	const layout = "%-5s %-10s %s\n"
	fmt.Fprintf(r.out, layout, f.verdict, check, terminal.Clip(f.detail, maxDetail))
	for _, line := range wrap(f.advice, adviceWrap) {
		fmt.Fprintf(r.out, layout, "", "", line)
	}
}

func wrap(text string, width int) []string {
	var lines []string
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+1+len(word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

func rounded(d time.Duration) time.Duration { return d.Round(100 * time.Microsecond) }
