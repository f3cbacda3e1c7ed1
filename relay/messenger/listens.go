package messenger

import (
	"slices"
	"strings"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// The limits on one client's listens. A robot's dashboard has a few dozen.
const (
	maxListens     = 1024
	maxListenBytes = 128 << 10
)

const wildcard = "*"

// listens is the set of patterns that one client listens to. A pattern is a
// type, or with a final star, the start of many. The zero value is empty.
type listens struct {
	exact, prefixes map[string]struct{}
	// prefixLengths is sorted, with an entry for each prefix. Matching costs one
	// look-up for each length, however many wildcards there are.
	prefixLengths []int
	bytes         int
}

// checkLimits returns why a pattern cannot be added, or the zero Reason.
func (l *listens) checkLimits(pattern string) reason.Reason {
	if !l.has(pattern) && (len(l.exact)+len(l.prefixes) >= maxListens || l.bytes+len(pattern) > maxListenBytes) {
		return reason.TooManyListens.Because("a client may listen to %d patterns of %d bytes in all", maxListens, maxListenBytes)
	}
	return reason.Reason{}
}

// add returns how many bytes the set has grown by.
func (l *listens) add(pattern string) (grown int) {
	if l.has(pattern) {
		return 0
	}
	if l.exact == nil {
		l.exact, l.prefixes = map[string]struct{}{}, map[string]struct{}{}
	}
	set, key, isWildcard := l.locate(pattern)
	set[key] = struct{}{}
	if isWildcard {
		at, _ := slices.BinarySearch(l.prefixLengths, len(key))
		l.prefixLengths = slices.Insert(l.prefixLengths, at, len(key))
	}
	l.bytes += len(pattern)
	return len(pattern)
}

// remove removes exactly that pattern. A wildcard does not remove the types that it matches.
func (l *listens) remove(pattern string) (shrunk int) {
	if !l.has(pattern) {
		return 0
	}
	set, key, isWildcard := l.locate(pattern)
	delete(set, key)
	if isWildcard {
		at, _ := slices.BinarySearch(l.prefixLengths, len(key))
		l.prefixLengths = slices.Delete(l.prefixLengths, at, at+1)
	}
	l.bytes -= len(pattern)
	return len(pattern)
}

func (l *listens) has(pattern string) bool {
	set, key, _ := l.locate(pattern)
	_, ok := set[key]
	return ok
}

func (l *listens) locate(pattern string) (set map[string]struct{}, key string, isWildcard bool) {
	if prefix, ok := strings.CutSuffix(pattern, wildcard); ok {
		return l.prefixes, prefix, true
	}
	return l.exact, pattern, false
}

func (l *listens) match(messageType string) bool {
	if _, ok := l.exact[messageType]; ok {
		return true
	}
	for rest := l.prefixLengths; len(rest) > 0 && rest[0] <= len(messageType); {
		if _, ok := l.prefixes[messageType[:rest[0]]]; ok {
			return true
		}
		next, _ := slices.BinarySearch(rest, rest[0]+1)
		rest = rest[next:]
	}
	return false
}
