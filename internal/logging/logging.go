// Package logging provides a logger that limits the rate of each message and never blocks.
package logging

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// Each distinct message has this rate, after a burst.
	linesPerSecond, burst = 10, 50
	// maxMessages bounds the table of rates; messages past it share one.
	maxMessages = 1024
	queueLength = 1024
	flushWait   = time.Second
)

// New returns a logger in the format "text" or "json", and a function that waits
// a moment for its lines to be written. Lines that come too fast are dropped,
// and the next line with the same message says how many were.
func New(w io.Writer, format string, level slog.Level) (log *slog.Logger, flush func(), err error) {
	out := newQueue(w)
	options := &slog.HandlerOptions{Level: level}
	limits := &limits{out: out, byMessage: map[string]*limit{}}
	switch format {
	case "text":
		return slog.New(handler{slog.NewTextHandler(out, options), limits}), out.flush, nil
	case "json":
		return slog.New(handler{slog.NewJSONHandler(jsonEscaper{out}, options), limits}), out.flush, nil
	}
	return nil, nil, fmt.Errorf("the log format is %q; it must be text or json", format)
}

type handler struct {
	slog.Handler
	limits *limits
}

func (h handler) Handle(ctx context.Context, record slog.Record) error {
	suppressed, ok := h.limits.allow(record.Message, record.Time)
	if !ok {
		return nil
	}
	if suppressed > 0 {
		record = record.Clone()
		record.AddAttrs(slog.Int("suppressed", suppressed))
	}
	return h.Handler.Handle(ctx, record)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.limits}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.limits}
}

type limits struct {
	out       *queue
	mu        sync.Mutex
	byMessage map[string]*limit
}

type limit struct {
	rate       *rate.Limiter
	suppressed int
}

func (ls *limits) allow(message string, now time.Time) (suppressed int, ok bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.byMessage[message] == nil && len(ls.byMessage) >= maxMessages {
		message = ""
	}
	l := ls.byMessage[message]
	if l == nil {
		l = &limit{rate: rate.NewLimiter(linesPerSecond, burst)}
		ls.byMessage[message] = l
	}
	if ls.out.full() || !l.rate.AllowN(now, 1) {
		l.suppressed++
		return 0, false
	}
	suppressed = l.suppressed
	l.suppressed = 0
	return suppressed, true
}
