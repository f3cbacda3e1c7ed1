package adminview

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
)

// A propertyRow is one property of a channel, or of the member that it names.
type propertyRow struct{ owner, key, value string }

// Channel prints a channel's rules, and tables of its members and of all properties, unless there are none.
func Channel(out io.Writer, state adminv1.ChannelState) error {
	rules := Table[adminv1.ChannelState]{"NAME MAX-PEERS LOCKED MASTER-RULE WRITERS HIDDEN? WAIT? POOL? LISTED?", ruleCells}
	members := Table[adminv1.Member]{"KEY ID NAME PROTOCOL MASTER", func(m adminv1.Member, _ time.Time) []any {
		return []any{m.Peer.Key, m.Peer.ID, m.Peer.Name, m.Peer.Protocol, yes(m.Peer.Master)}
	}}
	properties := Table[propertyRow]{"OF PROPERTY VALUE", func(p propertyRow, _ time.Time) []any { return []any{p.owner, p.key, p.value} }}
	rows := propertyRows("(channel)", state.Properties)
	for _, m := range state.Members {
		rows = append(rows, propertyRows(who(&m.Peer), m.Properties)...)
	}
	if err := rules.Print(out, []adminv1.ChannelState{state}, time.Time{}); err != nil {
		return err
	}
	if err := members.printBelow(out, state.Members); err != nil {
		return err
	}
	return properties.printBelow(out, rows)
}

func ruleCells(c adminv1.ChannelState, _ time.Time) []any {
	wait := ""
	if c.WaitSeconds > 0 {
		wait = (time.Duration(c.WaitSeconds) * time.Second).String()
	}
	r := c.Rules
	return []any{c.Channel, limit(r.MaxPeers), yes(c.Locked), r.Master, r.Writers, yes(r.Hidden), wait, c.Pool, strings.Join(r.Listed, ", ")}
}

func (t Table[T]) printBelow(out io.Writer, items []T) error {
	if len(items) == 0 {
		return nil
	}
	fmt.Fprintln(out)
	return t.Print(out, items, time.Time{})
}

func propertyRows(owner string, object json.RawMessage) (rows []propertyRow) {
	var values map[string]json.RawMessage
	if json.Unmarshal(object, &values) != nil {
		return []propertyRow{{owner: owner, value: string(object)}}
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		rows = append(rows, propertyRow{owner, key, readable(values[key])})
	}
	return rows
}

// readable spells JSON without the escapes that the API puts on markup. Numbers keep their digits.
func readable(text json.RawMessage) string {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	var value any
	var plain strings.Builder
	encoder := json.NewEncoder(&plain)
	encoder.SetEscapeHTML(false)
	if decoder.Decode(&value) != nil || encoder.Encode(value) != nil {
		return string(text)
	}
	return strings.TrimSuffix(plain.String(), "\n")
}

// limit is empty for none.
func limit(most int) string {
	if most == 0 {
		return ""
	}
	return fmt.Sprint(most)
}
