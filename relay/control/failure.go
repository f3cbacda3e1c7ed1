package control

import (
	"context"
	"errors"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Failure is the kind of an error, from which each API takes its status code.
type Failure int

// The kinds of error.
const (
	// Unavailable may go away if the call is tried again.
	Unavailable Failure = iota
	TimedOut
	Invalid
	TooLarge
	NotFound
	// Refused is a channel's or a peer's answer to a well-formed action.
	Refused
)

// Classify returns the kind of an error of this package.
func Classify(err error) Failure {
	if errors.Is(err, context.DeadlineExceeded) {
		return TimedOut
	}
	switch reason.Of(err, "").Code {
	case "", reason.Backlog, reason.TooManyRequests, reason.Upgrading:
		return Unavailable
	case reason.InvalidRequest, reason.InvalidName:
		return Invalid
	case reason.MessageTooLarge:
		return TooLarge
	case reason.UnknownPeer, reason.UnknownChannel:
		return NotFound
	}
	return Refused
}
