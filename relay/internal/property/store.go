package property

import (
	"maps"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// keyOverhead estimates the memory of a map's entry, beside its text.
	keyOverhead = 64
	// A store may always grow to smallMemory. Otherwise a few clients with
	// full stores would keep out every player who brings a property.
	smallMemory = 1 << 10
)

// A Store is a Map that knows its size, so that a write costs the same however much is stored.
// The zero Store is empty.
type Store struct {
	values Map
	bytes  int
}

// Values returns the properties, to be read before the next write.
func (s *Store) Values() Map { return s.values }

// Copy returns the properties, or nil if there are none.
func (s *Store) Copy() Map {
	if len(s.values) == 0 {
		return nil
	}
	return maps.Clone(s.values)
}

// Memory estimates what the store takes.
func (s *Store) Memory() int { return s.bytes + keyOverhead*len(s.values) }

// Write applies changes, and returns the changes that would undo them.
func (s *Store) Write(changes Map) (previous Map) {
	previous = make(Map, len(changes))
	for key := range changes {
		previous[key] = s.values.Get(key)
	}
	_, s.bytes = s.sizeAfter(changes)
	s.values = s.values.With(changes)
	return previous
}

func (s *Store) sizeAfter(changes Map) (keys, bytes int) {
	keys, bytes = len(s.values), s.bytes
	for key, value := range changes {
		if old, ok := s.values[key]; ok {
			keys--
			bytes -= len(key) + len(old)
		}
		if value != Null {
			keys++
			bytes += len(key) + len(value)
		}
	}
	return keys, bytes
}

// Limits bound stores. Zero is no limit. They travel with each write, so that
// nodes with different settings reach the same verdict.
type Limits struct {
	_    struct{} `cbor:",toarray"`
	Keys int
	// These count keys and values.
	ChannelBytes, MemberBytes, ListedBytes int
	// NoGrowth says that the writer's node is short of memory.
	NoGrowth bool
}

// CheckChannel returns why a channel's store cannot take the changes, or the zero Reason.
func (l Limits) CheckChannel(s *Store, changes Map, listed []string) reason.Reason {
	before, after := 0, 0
	for _, key := range listed {
		value := s.values.Get(key)
		before += storedBytes(key, value)
		if changed, ok := changes[key]; ok {
			value = changed
		}
		after += storedBytes(key, value)
	}
	if exceeds(before, after, l.ListedBytes) {
		return reason.PropertiesFull.Because("the listed properties would have %d bytes; the limit is %d", after, l.ListedBytes)
	}
	return l.check(s, changes, l.ChannelBytes)
}

// CheckMember returns why a member's store cannot take the changes, or the zero Reason.
func (l Limits) CheckMember(s *Store, changes Map) reason.Reason {
	return l.check(s, changes, l.MemberBytes)
}

func (l Limits) check(s *Store, changes Map, maxBytes int) reason.Reason {
	switch keys, bytes := s.sizeAfter(changes); {
	case exceeds(len(s.values), keys, l.Keys):
		return reason.PropertiesFull.Because("the properties would have %d keys; the limit is %d", keys, l.Keys)
	case exceeds(s.bytes, bytes, maxBytes):
		return reason.PropertiesFull.Because("the properties would have %d bytes; the limit is %d", bytes, maxBytes)
	case l.Keys > 0 && len(changes) > 2*l.Keys: // deleting absent keys stores nothing, but every member is told of it
		return reason.PropertiesFull.Because("the write has %d keys; the limit is %d", len(changes), 2*l.Keys)
	case l.NoGrowth && bytes > s.bytes && bytes+keyOverhead*keys > smallMemory:
		return reason.MemoryPressure.Because("the server is short of memory for properties")
	}
	return reason.Reason{}
}

// exceeds lets a store shrink even if a lowered limit has left it too large.
func exceeds(before, after, limit int) bool { return limit > 0 && after > limit && after > before }

func storedBytes(key, value string) int {
	if value == Null {
		return 0
	}
	return len(key) + len(value)
}
