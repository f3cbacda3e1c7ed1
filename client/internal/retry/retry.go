// Package retry decides whether and when a client tries again. All of Bobbin's
// clients follow these rules, and are tested against testdata/retry.json.
package retry

import (
	"strings"
	"time"
)

const (
	firstPause = 100 * time.Millisecond
	// MaxPause is the longest pause between attempts to connect.
	MaxPause       = 5 * time.Second
	maxRejoinPause = time.Second
	// minRejoinTime outlasts a relay's hold on a lost connection's name and seats. By
	// default that is a 60 s idle timeout, which a 30 s resume window may follow.
	minRejoinTime = 2 * time.Minute
)

// Connect reports whether to connect again after a connection was refused or ended with this code.
func Connect(code string) bool {
	switch code {
	case "evicted", "denied", "address_denied", "origin_denied", "invalid_name":
		return false
	case "moved": // Another holder of the ticket is the player now.
		return false
	}
	return !strings.HasPrefix(code, "token_")
}

// Join reports whether to repeat a join that was refused with this code after reconnecting.
func Join(code string) bool {
	switch code {
	case "": // Only Bobbin gives codes.
		return true
	case "name_taken", "id_taken", "channel_full": // The client's old connection may hold the place.
		return true
	case "approval_unavailable", "backlog", "draining", "internal_error", "memory_pressure", "node_lost",
		"not_ready", "rate_limited", "server_full", "too_many_requests", "upgrading":
		return true
	}
	return false
}

// RejoinFor returns how long to repeat refused joins.
func RejoinFor(reconnectFor time.Duration) time.Duration { return max(reconnectFor, minRejoinTime) }

// Pause returns the wait before an attempt to connect, which doubles with each
// round. Jitter, from 0 to 1, keeps the clients of one node from returning together.
func Pause(round int, jitter float64) time.Duration {
	longest := min(firstPause<<min(round, 16), MaxPause)
	return longest/2 + time.Duration(jitter*float64(longest/2))
}

// RejoinPause returns the wait after a round of refused joins.
func RejoinPause(round int, jitter float64) time.Duration {
	return min(Pause(round, jitter), maxRejoinPause)
}
