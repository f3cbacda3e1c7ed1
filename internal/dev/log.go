package dev

import (
	"context"
	"log/slog"
)

// quietJoins turns the warning that a node repeats about a missing seed into a debug line.
// Here the user has stopped that seed on purpose, and the warnings would bury what they type.
type quietJoins struct{ slog.Handler }

func (h quietJoins) Handle(ctx context.Context, record slog.Record) error {
	if record.Message == "cannot join" {
		record.Level = slog.LevelDebug
	}
	if !h.Enabled(ctx, record.Level) {
		return nil
	}
	return h.Handler.Handle(ctx, record)
}

func (h quietJoins) WithAttrs(attrs []slog.Attr) slog.Handler {
	return quietJoins{h.Handler.WithAttrs(attrs)}
}

func (h quietJoins) WithGroup(name string) slog.Handler { return quietJoins{h.Handler.WithGroup(name)} }
