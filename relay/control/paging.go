package control

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"slices"
	"strings"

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
