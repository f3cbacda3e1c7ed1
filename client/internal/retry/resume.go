package retry

import "time"

const (
	// QuickTries is how many refusals with draining are retried at once.
	QuickTries = 8
	// MaxDials bounds the dials in progress.
	MaxDials = 8
	// MinResumeGap keeps a connection that breaks as soon as it is resumed from making a busy loop.
	MinResumeGap = 100 * time.Millisecond
	// MoveFor is how long to look for another node, after which the relay asks again.
	MoveFor = 2 * time.Second
	// MaxAttempt is the highest attempt that a resume request can name.
	MaxAttempt = 65535

	quickPause, resumePause   = 20 * time.Millisecond, 250 * time.Millisecond
	shortStagger, longStagger = 500 * time.Millisecond, 3 * time.Second
	shortDial, longDial       = 2 * time.Second, 8 * time.Second
)

// Resume reports whether to try resuming after a connection was refused or ended with this code.
func Resume(code string) bool {
	switch code {
	case "resume_expired", "ticket_invalid", "ticket_stale", "position_invalid", "upgrading", "unsupported",
		"invalid_request", "client_closed", "protocol_error", "message_too_large", "internal_error":
		return false
	}
	return Connect(code)
}

// ResumePause returns the wait after an attempt has failed with this code. Failures counts the earlier ones.
func ResumePause(code string, failures int, jitter float64) time.Duration {
	longest := resumePause
	if code == "draining" && failures < QuickTries {
		longest = quickPause
	}
	return longest/2 + time.Duration(jitter*float64(longest/2))
}

// DialStagger returns how long a dial that hangs holds up the next. Silent says that the last
// connection fell silent. If it was closed instead, the network works, and a slow answer most
// likely comes from nodes that all of a dead node's players are dialling. More dials would swamp them.
func DialStagger(silent bool) time.Duration {
	if silent {
		return shortStagger
	}
	return longStagger
}

// DialTimeout returns how long a dial for resuming may take, given the number before it. After silence most
// are short, because a new one gets through sooner than one that backs off. A few allow for a slow link.
func DialTimeout(silent bool, earlier int) time.Duration {
	if !silent || earlier%MaxDials == MaxDials-1 {
		return longDial
	}
	return shortDial
}
