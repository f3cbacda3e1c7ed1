package bench

import (
	"errors"
	"fmt"
	"html"
	"io"
	"strings"
)

// The chart's layout, in pixels.
const (
	chartWidth, margin   = 780, 20
	barsLeft, longestBar = 205, 400
	barHeight, rowHeight = 16, 48
	headHeight           = 76
)

const bobbinColour, natsColour = "#2563eb", "#9ca3af"

type chartRow struct {
	name         string
	ours, theirs float64
	format       func(float64) string
}

func (r *Report) chartRows() (rows []chartRow) {
	for _, ours := range r.Results {
		switch theirs, ok := find(r.Results, ours.Case, nats); {
		case !ok || ours.Server != bobbin:
		case ours.Case == memory:
			rows = append(rows, chartRow{"memory per connection", max(ours.BytesPerConnection, 1), max(theirs.BytesPerConnection, 1), formatBytes})
		default:
			rows = append(rows, chartRow{ours.Case, ours.CPUNanosPerDelivery, theirs.CPUNanosPerDelivery, formatNanos})
		}
	}
	return rows
}

// WriteChart draws Bobbin's costs beside those of NATS, as SVG. Each pair of bars has its own scale.
func (r *Report) WriteChart(w io.Writer) error {
	rows := r.chartRows()
	if len(rows) == 0 {
		return errors.New("there is nothing to chart: no case ran on both Bobbin and NATS")
	}
	var svg strings.Builder
	text := func(x, y int, attributes, content string) {
		fmt.Fprintf(&svg, "<text x=\"%d\" y=\"%d\" %s>%s</text>\n", x, y, attributes, html.EscapeString(content))
	}
	bar := func(x, y, width int, colour, label string) {
		fmt.Fprintf(&svg, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" rx=\"2\" fill=\"%s\"/>\n", x, y, width, barHeight, colour)
		text(x+width+6, y+barHeight-4, `font-size="12"`, label)
	}
	height := headHeight + len(rows)*rowHeight + margin + 4
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" `+
		`font-family="system-ui, sans-serif" font-size="14" fill="#111827">`+"\n", chartWidth, height)
	svg.WriteString("<title>Bobbin beside NATS</title>\n<rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"#fff\"/>\n")
	text(margin, 30, `font-size="16" font-weight="600"`, "Server CPU per delivery, and memory: shorter is better")
	bar(barsLeft, 44, barHeight, bobbinColour, "Bobbin")
	bar(barsLeft+90, 44, barHeight, natsColour, "NATS")
	text(chartWidth-margin, 56, `font-size="12" text-anchor="end"`, "NATS ÷ Bobbin")
	for i, row := range rows {
		top, scale := headHeight+i*rowHeight, longestBar/max(row.ours, row.theirs)
		text(margin, top+barHeight+6, "", row.name)
		bar(barsLeft, top, max(int(row.ours*scale), 1), bobbinColour, row.format(row.ours))
		bar(barsLeft, top+barHeight+2, max(int(row.theirs*scale), 1), natsColour, row.format(row.theirs))
		text(chartWidth-margin, top+barHeight+6, `font-size="16" font-weight="600" text-anchor="end"`, fmt.Sprintf("%.1f×", row.theirs/row.ours))
	}
	text(margin, height-12, `font-size="11" fill="#6b7280"`, r.Machine)
	_, err := io.WriteString(w, svg.String()+"</svg>\n")
	return err
}
