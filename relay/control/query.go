package control

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/history"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A partialPage is one node's part of a page.
type partialPage[T any] struct {
	Rows  []row[T]
	Total int
	// Served is set by lists that are complete only if all shards are served.
	Served *cluster.ShardSet
	// Absent is set by lists that tell of nodes that have gone.
	Absent []cluster.AbsentNode `json:",omitempty"`
	// LostPeers is set by the list of disconnects. They are neither paged nor in
	// Total, because other nodes may report the same peers.
	LostPeers []history.Record `json:",omitempty"`
}

// partialPageOf converts the selected rows, so that rows which are not on the page cost no conversion.
func partialPageOf[From, To any](s *selection[From], describe func(From) To) partialPage[To] {
	part := partialPage[To]{Total: s.total}
	for _, r := range s.first() {
		part.Rows = append(part.Rows, row[To]{r.At, describe(r.Item)})
	}
	return part
}

// A query is what each node is asked.
type query[Filter any] struct {
	Filter Filter
	Window window
}

// replies are the nodes' answers to a query.
type replies[T any] struct {
	window window
	parts  []partialPage[T]
	// asked names all nodes in reach, and silent those of them that gave no answer.
	asked, silent []string
}

// queryAll asks every node for its part of a page.
func queryAll[T, Filter any](ctx context.Context, c *Control, service string, filter Filter, paging Paging) (*replies[T], error) {
	w, err := paging.window()
	if err != nil {
		return nil, err
	}
	request, err := json.Marshal(query[Filter]{filter, w})
	if err != nil {
		return nil, err
	}
	queryCtx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	answers := c.network.CallAll(queryCtx, service, request)
	return decodeReplies[T](answers, w), ctx.Err()
}

// listLive returns a page of what is on the nodes in reach. If the filter names a node, that must be one of them.
func listLive[T, Filter any](ctx context.Context, c *Control, service string, filter Filter, node string, paging Paging) (adminv1.Page[T], error) {
	r, err := queryAll[T](ctx, c, service, filter, paging)
	if err != nil {
		return adminv1.Page[T]{}, err
	}
	if err := checkNode(node, r.asked, c.absentNodes()); err != nil {
		return adminv1.Page[T]{}, err
	}
	return r.merge(), nil
}

func decodeReplies[T any](answers []cluster.Answer, w window) *replies[T] {
	r := &replies[T]{window: w}
	for _, answer := range answers {
		r.asked = append(r.asked, answer.Name)
		var part partialPage[T]
		if answer.Err != nil || json.Unmarshal(answer.Body, &part) != nil {
			r.silent = append(r.silent, answer.Name)
			continue
		}
		r.parts = append(r.parts, part)
	}
	return r
}

func (r *replies[T]) merge() adminv1.Page[T] {
	page := adminv1.Page[T]{Items: []T{}, Silent: r.silent}
	all := selection[T]{window: r.window}
	var served cluster.ShardSet
	needsShards := false
	for _, part := range r.parts {
		page.Total += part.Total
		for _, row := range part.Rows {
			all.add(row.At, row.Item)
		}
		if part.Served != nil {
			needsShards = true
			for i, bits := range part.Served {
				served[i] |= bits
			}
		}
	}
	page.Incomplete = len(page.Silent) > 0 || needsShards && served.Len() < cluster.Shards
	rows := all.first()
	if limit := r.window.Limit; len(rows) > limit {
		rows = rows[:limit]
		page.Next = rows[limit-1].At.cursor()
	}
	for _, row := range rows {
		page.Items = append(page.Items, row.Item)
	}
	return page
}

// absent returns the nodes that any answering node reports as gone. A node may be in it more than once.
func (r *replies[T]) absent() []cluster.AbsentNode {
	var nodes []cluster.AbsentNode
	for _, part := range r.parts {
		nodes = append(nodes, part.Absent...)
	}
	return nodes
}

// checkNode refuses a filter for a node that is not in reach, whose empty list would look like an answer.
func checkNode(name string, inReach []string, absent []cluster.AbsentNode) error {
	const maxNamed = 10
	if name == "" || slices.Contains(inReach, name) {
		return nil
	}
	if isAbsent(name, absent) {
		return reason.InvalidRequest.Because("node %q is no longer in the cluster; only its disconnects can be listed", name)
	}
	names := slices.Sorted(slices.Values(inReach))
	if len(names) > maxNamed {
		names = append(names[:maxNamed], "and others")
	}
	verb := "are"
	if len(names) == 1 {
		verb = "is"
	}
	return reason.InvalidRequest.Because("the cluster has no node %.100q; there %s %s", name, verb, strings.Join(names, ", "))
}

func isAbsent(name string, absent []cluster.AbsentNode) bool {
	return slices.ContainsFunc(absent, func(node cluster.AbsentNode) bool { return node.Name == name })
}
