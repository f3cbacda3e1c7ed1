package control

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"slices"
	"strings"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const defaultLimit, maxLimit = 100, 1000

// Paging picks one page of a list.
type Paging struct {
	// After is the Next of the page before, or empty.
	After string
	// Limit is cut to 1000; zero means 100.
	Limit int
}

// A position orders a list. A page begins after a position and not at an
// offset, so that items which come and go do not shift the others.
type position struct {
	Rank uint64
	Text string
}

func (p position) compare(q position) int {
	if p.Rank != q.Rank {
		return cmp.Compare(p.Rank, q.Rank)
	}
	return strings.Compare(p.Text, q.Text)
}

func (p position) cursor() string {
	return base64.RawURLEncoding.EncodeToString(append(binary.BigEndian.AppendUint64(nil, p.Rank), p.Text...))
}

// A window is a validated [Paging]. Its zero After precedes all positions.
type window struct {
	After position
	Limit int
}

func (p Paging) window() (window, error) {
	w := window{Limit: min(cmp.Or(p.Limit, defaultLimit), maxLimit)}
	if p.Limit < 0 {
		return w, reason.InvalidRequest.Because("the size of a page must not be negative")
	}
	if p.After == "" {
		return w, nil
	}
	raw, err := base64.RawURLEncoding.DecodeString(p.After)
	if err != nil || len(raw) < 8 {
		return w, reason.InvalidRequest.Because("the page token is not one that this list gave out")
	}
	w.After = position{Rank: binary.BigEndian.Uint64(raw), Text: string(raw[8:])}
	return w, nil
}

type row[T any] struct {
	At   position
	Item T
}

// A selection keeps the first Limit rows of a window, plus one to show that there is
// a next page. It holds at most about two pages, however many rows are added.
type selection[T any] struct {
	window
	rows  []row[T]
	total int
	full  bool // if set, a row that sorts after rows[Limit] cannot be on the page
}

func (s *selection[T]) add(at position, item T) {
	s.total++
	if at.compare(s.After) <= 0 || s.full && at.compare(s.rows[s.Limit].At) >= 0 {
		return
	}
	s.rows = append(s.rows, row[T]{at, item})
	if len(s.rows) > 2*(s.Limit+1) {
		s.first()
	}
}

// first sorts the rows and keeps the first Limit+1. It drops duplicates, because two
// nodes may both report a channel that is changing owners.
func (s *selection[T]) first() []row[T] {
	slices.SortFunc(s.rows, func(a, b row[T]) int { return a.At.compare(b.At) })
	s.rows = slices.CompactFunc(s.rows, func(a, b row[T]) bool { return a.At == b.At })
	s.full = len(s.rows) > s.Limit
	if s.full {
		s.rows = s.rows[:s.Limit+1]
	}
	return s.rows
}

// A partialPage is one node's part of a page.
type partialPage[T any] struct {
	Rows  []row[T]
	Total int
	// Served is set by lists that are complete only if all shards are served.
	Served *cluster.ShardSet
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

// queryAll asks every node for its part of a page, and merges the parts.
func queryAll[T, Filter any](ctx context.Context, c *Control, service string, filter Filter, paging Paging) (adminv1.Page[T], error) {
	w, err := paging.window()
	if err != nil {
		return adminv1.Page[T]{}, err
	}
	request, err := json.Marshal(query[Filter]{filter, w})
	if err != nil {
		return adminv1.Page[T]{}, err
	}
	queryCtx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return merge[T](c.network.CallAll(queryCtx, service, request), w), ctx.Err()
}

func merge[T any](answers []cluster.Answer, w window) adminv1.Page[T] {
	page := adminv1.Page[T]{Items: []T{}}
	all := selection[T]{window: w}
	var served cluster.ShardSet
	needsShards := false
	for _, answer := range answers {
		var part partialPage[T]
		if answer.Err != nil || json.Unmarshal(answer.Body, &part) != nil {
			page.Silent = append(page.Silent, answer.Name)
			continue
		}
		page.Total += part.Total
		for _, r := range part.Rows {
			all.add(r.At, r.Item)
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
	if len(rows) > w.Limit {
		rows = rows[:w.Limit]
		page.Next = rows[w.Limit-1].At.cursor()
	}
	for _, r := range rows {
		page.Items = append(page.Items, r.Item)
	}
	return page
}
