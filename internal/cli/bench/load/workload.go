// Package load plays many clients against Bobbin or NATS, and checks every delivery.
//
// It shares cores with what it measures, so it speaks each protocol itself,
// allocates nothing per message and reads all sockets from one goroutine.
// Only the players that measure resumption and gathering use the Go client.
package load

import (
	"crypto/tls"
	"errors"
	"fmt"

	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// A Workload is what the players do. Each sends to all others of its room.
type Workload struct {
	Rooms   int `json:"rooms"`
	Members int `json:"members"`
	// Senders is how many of a room's members send.
	Senders int `json:"senders"`
	// Rate is messages per sender and second. Zero is as fast as the room receives.
	Rate float64 `json:"rate"`
	// IdleChannels are further channels, with one silent player each.
	IdleChannels int `json:"idleChannels,omitempty"`
	// AutoClose ends a room when its first member leaves.
	AutoClose bool `json:"-"`
}

// Bounds that keep the generator's own memory in check.
const (
	maxPlayers = 1_000_000
	maxPairs   = 100_000_000
	maxRate    = 1_000_000
)

// Check says what is wrong with a workload.
func (w Workload) Check() error {
	switch {
	case w.Rooms < 1 || w.Members < 2:
		return errors.New("a workload needs a room of at least 2 members")
	case w.Senders < 0 || w.Senders > w.Members:
		return fmt.Errorf("a room of %d cannot have %d senders", w.Members, w.Senders)
	case w.Rooms > maxPlayers/w.Members || w.Senders > maxPairs/(w.Rooms*w.Members):
		return fmt.Errorf("one generator takes at most %d players, and %d pairs of sender and receiver", maxPlayers, maxPairs)
	case w.Rate != 0 && !(0.001 <= w.Rate && w.Rate <= maxRate):
		return fmt.Errorf("the rate must be 0, or from 0.001 to %d", maxRate)
	}
	return nil
}

// Offered returns the deliveries a second that a paced workload asks for.
func (w Workload) Offered() float64 { return float64(w.Rooms*w.Senders*(w.Members-1)) * w.Rate }

// A Wire is how messages travel.
type Wire int

// Lacewing uses TCP, TLS or WebSocket, as the address says. Blasts uses its UDP.
// In NATS, on TCP or WebSocket, a room is a subject.
// PlainClient and ResumableClient are package client,
// which reconnects, without and with resumption.
const (
	Lacewing Wire = iota
	Blasts
	NATS
	PlainClient
	ResumableClient
)

// A Target is where the players connect.
type Target struct {
	Wire  Wire
	Addrs []relayaddr.Addr
	// TLS, if set, replaces the defaults for tls:// and wss:// addresses.
	TLS *tls.Config
	// Place, if set, gives a player's index in Addrs, and says whether its node is to
	// fail, so that nothing is expected of it. By default players take turns.
	Place func(room, member int) (node int, doomed bool)
	// FirstAddr, if set, gives the HOST:PORT of the first connection of each Go client in a room.
	FirstAddr func(room int, name string) string
}
