// Package seats tracks the channels of a client whose protocol addresses them by name.
package seats

import (
	"slices"
	"sync"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A List holds the channels that a client is in, in the order joined. The zero
// List is empty. It is safe for concurrent use.
type List struct {
	mu    sync.Mutex
	seats []seat
}

type seat struct {
	relay.Channel
	key string
}

// Update follows the client's joins and leaves, and ignores other events.
func (l *List) Update(event relay.Event) {
	switch e := event.(type) {
	case relay.Joined:
		l.add(e.Channel)
	case relay.Left:
		// A merge joins the client again at once, and must not change which channel is the latest.
		if e.Reason.Code != reason.Merged {
			l.remove(e.Channel.ID)
		}
	}
}

func (l *List) add(c relay.Channel) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !slices.ContainsFunc(l.seats, func(s seat) bool { return s.ID == c.ID }) {
		l.seats = append(l.seats, seat{Channel: c, key: channel.Fold(c.Name)})
	}
}

func (l *List) remove(id relay.ChannelID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.seats = slices.DeleteFunc(l.seats, func(s seat) bool { return s.ID == id })
}

// Find returns the channel with the given name. An empty name means the one joined last.
func (l *List) Find(name string) (relay.Channel, bool) {
	key := LookupKey(name)
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, s := range slices.Backward(l.seats) {
		if name == "" || s.key == key {
			return s.Channel, true
		}
	}
	return relay.Channel{}, false
}

// LookupKey folds a name that a client sent. Folding is costly, so a name that is
// too long to exist gives "", which matches nothing.
func LookupKey(name string) string {
	const maxBytes = 2 * channel.MaxNameBytes // a Latin-1 name can double as UTF-8
	if name == "" || len(name) > maxBytes {
		return ""
	}
	return channel.Fold(name)
}
