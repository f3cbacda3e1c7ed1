// Package reason names why the relay refused, dropped or disconnected something.
package reason

import (
	"errors"
	"fmt"
)

// A Code is the stable, machine-readable half of a [Reason]. Codes are metric
// labels, so each one is a constant, and docs/reference/operations.md explains them all.
type Code string

// Why a connection ended.
const (
	ClientClosed       Code = "client_closed"
	NetworkError       Code = "network_error"
	ProtocolError      Code = "protocol_error"
	WrongVersion       Code = "wrong_version"
	HandshakeTimeout   Code = "handshake_timeout"
	IdleTimeout        Code = "idle_timeout"
	SlowConsumer       Code = "slow_consumer"
	TooManyConnections Code = "too_many_connections"
	MemoryPressure     Code = "memory_pressure"
	ServerFull         Code = "server_full"
	Draining           Code = "draining"
	Evicted            Code = "evicted"
	InternalError      Code = "internal_error"
)

// Why a request was refused.
const (
	InvalidName        Code = "invalid_name"
	NameTaken          Code = "name_taken"
	NameRequired       Code = "name_required"
	IDTaken            Code = "id_taken"
	AlreadyJoined      Code = "already_joined"
	ChannelFull        Code = "channel_full"
	ChannelLocked      Code = "channel_locked"
	ChannelUndeclared  Code = "channel_undeclared"
	ProtocolNotAllowed Code = "protocol_not_allowed"
	TooManyChannels    Code = "too_many_channels"
	TooManyRequests    Code = "too_many_requests"
	NotMaster          Code = "not_master"
	NotReady           Code = "not_ready"
	Denied             Code = "denied"
	TokenMissing       Code = "token_missing"
	TokenInvalid       Code = "token_invalid"
	TokenExpired       Code = "token_expired"
	TokenWrongChannel  Code = "token_wrong_channel"
)

// Why a message was not delivered.
const (
	MessageTooLarge Code = "message_too_large"
	RateLimited     Code = "rate_limited"
	UnknownChannel  Code = "unknown_channel"
	UnknownPeer     Code = "unknown_peer"
	Backlog         Code = "backlog"
	Unsupported     Code = "unsupported"
	NoListener      Code = "no_listener"
)

// Why a peer is no longer in a channel.
const (
	Left          Code = "left"
	Kicked        Code = "kicked"
	MasterLeft    Code = "master_left"
	ChannelClosed Code = "channel_closed"
	NodeLost      Code = "node_lost"
	Merged        Code = "merged"
)

// A Reason is a [Code] with a sentence for the person who meets it. The zero
// Reason means that nothing went wrong.
type Reason struct {
	Code Code
	Text string
}

// Because returns a Reason with this code and a formatted text.
func (c Code) Because(format string, args ...any) Reason {
	return Reason{Code: c, Text: fmt.Sprintf(format, args...)}
}

// IsZero reports whether r is the absence of a reason.
func (r Reason) IsZero() bool { return r.Code == "" }

// Error returns the text, or the code if there is none.
func (r Reason) Error() string {
	if r.Text == "" {
		return string(r.Code)
	}
	return r.Text
}

// Of returns the Reason that err wraps, or else err's text under the fallback code.
func Of(err error, fallback Code) Reason {
	if why, ok := errors.AsType[Reason](err); ok {
		return why
	}
	return Reason{Code: fallback, Text: err.Error()}
}
