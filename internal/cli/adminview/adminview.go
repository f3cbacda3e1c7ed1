// Package adminview prints the admin API's answers for a terminal, as tables or
// as JSON. Names and messages are players' text, so neither lets a control code through.
package adminview

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
	"unicode/utf16"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/cli/terminal"
)

// A Table says how to print a list of T.
type Table[T any] struct {
	// headings that end in ? are of columns that are left out while all of their cells are empty.
	headings string
	cells    func(item T, now time.Time) []any
}

// Nodes returns the table of nodes.
func Nodes() Table[adminv1.Node] {
	return Table[adminv1.Node]{"NAME STATE SHARDS CHANNELS PEERS VERSION AGE", func(n adminv1.Node, now time.Time) []any {
		return []any{n.Name, n.State, n.Shards, n.Channels, n.Peers, n.Version, age(now.Sub(n.Started))}
	}}
}

// Channels returns the table of channels.
func Channels() Table[adminv1.Channel] {
	return Table[adminv1.Channel]{"NAME PEERS MASTER OWNER DECLARED HIDDEN MAX-PEERS? LOCKED? WAITING?", func(c adminv1.Channel, _ time.Time) []any {
		return []any{c.Name, c.Peers, c.Master, c.Owner, yes(c.RulesUID != ""), yes(c.Hidden), limit(c.MaxPeers), yes(c.Locked), yes(c.Peers == 0)}
	}}
}

// Peers returns the table of peers.
func Peers() Table[adminv1.Peer] {
	return Table[adminv1.Peer]{"KEY ID NAME PROTOCOL ADDRESS NODE AGE CHANNELS SUBJECT? NAME-VERIFIED?", func(p adminv1.Peer, now time.Time) []any {
		node := p.Node
		if p.Away {
			node = "(away)"
		}
		channels := strings.Join(p.Channels, ", ")
		return []any{p.Key, p.ID, p.Name, p.Protocol, p.Address, node, age(now.Sub(p.Since)), channels, p.Subject, yes(p.NameVerified)}
	}}
}

// Disconnects returns the table of disconnects.
func Disconnects() Table[adminv1.Disconnect] {
	return Table[adminv1.Disconnect]{"AGO NAME PROTOCOL ADDRESS NODE REASON DETAIL", func(d adminv1.Disconnect, now time.Time) []any {
		return []any{age(now.Sub(d.Time)), d.Name, d.Protocol, d.Address, d.Node, d.Reason, d.Detail}
	}}
}

// Print writes the table, with a dash for each empty cell.
func (t Table[T]) Print(out io.Writer, items []T, now time.Time) error {
	lines := make([][]string, 1+len(items))
	var rows [][]any
	for _, item := range items {
		rows = append(rows, t.cells(item, now))
	}
	for column, heading := range strings.Fields(t.headings) {
		heading, optional := strings.CutSuffix(heading, "?")
		if optional && !slices.ContainsFunc(rows, func(row []any) bool { return row[column] != "" }) {
			continue
		}
		lines[0] = append(lines[0], heading)
		for i, row := range rows {
			lines[i+1] = append(lines[i+1], cmp.Or(terminal.Safe(fmt.Sprint(row[column])), "-"))
		}
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, line := range lines {
		fmt.Fprintln(w, strings.Join(line, "\t"))
	}
	return w.Flush()
}

// Caveats says what a list leaves out.
func Caveats[T any](page adminv1.Page[T], now time.Time) []string {
	var caveats []string
	switch {
	case len(page.Silent) > 0:
		caveats = append(caveats, "incomplete: no answer from "+terminal.Safe(strings.Join(page.Silent, ", ")))
	case page.Incomplete:
		caveats = append(caveats, "incomplete: some shards are changing hands")
	}
	for _, node := range page.Lost {
		caveats = append(caveats, fmt.Sprintf("lost: %s went out of reach %s ago", terminal.Safe(node.Name), age(now.Sub(node.Since))))
	}
	if page.Next != "" {
		caveats = append(caveats, fmt.Sprintf("showing %d of %d; --limit 0 shows all", len(page.Items), page.Total))
	}
	return caveats
}

// NoMatch says that a list is empty, and repeats its filter so that a typing mistake shows.
func NoMatch(list string, filter map[string]string) string {
	var conditions []string
	for _, name := range slices.Sorted(maps.Keys(filter)) {
		if filter[name] != "" && name != "sort" {
			conditions = append(conditions, fmt.Sprintf("%s %q", name, filter[name]))
		}
	}
	if len(conditions) == 0 {
		return "no " + list
	}
	return "no " + list + " match " + strings.Join(conditions, " and ")
}

// JSON writes a value as one line. It escapes more than encoding/json, which
// lets through the controls above ASCII and the marks that reorder text.
func JSON(out io.Writer, value any) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	var safe strings.Builder
	for _, r := range string(encoded) {
		if unicode.IsPrint(r) {
			safe.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	_, err = fmt.Fprintln(out, safe.String())
	return err
}

func yes(is bool) string {
	if is {
		return "yes"
	}
	return ""
}

// age formats a duration in the largest unit of which it has at least two, such as 90s or 2m.
func age(d time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case d >= 2*day:
		return fmt.Sprintf("%dd", d/day)
	case d >= 2*time.Hour:
		return fmt.Sprintf("%dh", d/time.Hour)
	case d >= 2*time.Minute:
		return fmt.Sprintf("%dm", d/time.Minute)
	}
	return fmt.Sprintf("%ds", max(d, 0)/time.Second)
}
