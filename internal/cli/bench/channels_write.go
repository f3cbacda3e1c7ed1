package bench

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/bobbin-relay/bobbin/client"
)

const (
	writeInterval = 50 * time.Millisecond
	// updateFormat is the changes of a write, and the text of a message: 64 bytes.
	updateFormat = `{"state":"%052d"}`
	// A full store has as many keys as it may, with the one that is written, and 61 KiB.
	fullStoreKeys, fullStoreValueBytes = 255, 236
)

// A WriteCost is the nodes' nanoseconds of CPU for one update to a room of four.
type WriteCost struct {
	Message    float64 `json:"message"`
	EmptyStore float64 `json:"emptyStore"`
	FullStore  float64 `json:"fullStore"`
}

// An updater is one way to tell a room something.
type updater struct {
	rooms []*client.Channel // By player.
	send  func(ctx context.Context, room *client.Channel, serial int) error
	// recipients includes the writer of a property, but not the sender of a message.
	recipients int64
	costs      []float64
}

func sendUpdate(ctx context.Context, room *client.Channel, serial int) error {
	return room.Send(ctx, client.Text(0, fmt.Sprintf(updateFormat, serial)))
}

func writeUpdate(ctx context.Context, room *client.Channel, serial int) error {
	return room.Set(ctx, client.Values{"state": fmt.Sprintf("%052d", serial)})
}

func (r *channelRun) measureWrites(ctx context.Context) error {
	players, err := r.connect(ctx, r.sizes.Rooms*roomSize, true)
	if err != nil {
		return err
	}
	filler := client.Values{}
	for key := range fullStoreKeys {
		filler[fmt.Sprintf("key%03d", key)] = strings.Repeat("x", fullStoreValueBytes)
	}
	empty, err := joinRooms(ctx, players, "empty", nil)
	if err != nil {
		return err
	}
	full, err := joinRooms(ctx, players, "full", filler)
	if err != nil {
		return err
	}
	updaters := []*updater{
		{rooms: empty, send: sendUpdate, recipients: roomSize - 1},
		{rooms: empty, send: writeUpdate, recipients: roomSize},
		{rooms: full, send: writeUpdate, recipients: roomSize},
	}
	for _, u := range updaters {
		if _, err := u.play(ctx, players, r.Warmup/time.Duration(len(updaters))); err != nil {
			return err
		}
	}
	// They take turns, so that changing load on the machine affects all alike.
	for range r.Rounds {
		for _, u := range updaters {
			cost, err := r.cpuPer(func() (int64, error) { return u.play(ctx, players, r.Duration) })
			if err != nil {
				return err
			}
			u.costs = append(u.costs, cost)
		}
	}
	r.results.Write = &WriteCost{Message: middle(updaters[0].costs), EmptyStore: middle(updaters[1].costs), FullStore: middle(updaters[2].costs)}
	return nil
}

func joinRooms(ctx context.Context, players []*channelPlayer, stem string, properties client.Values) ([]*client.Channel, error) {
	ctx, cancel := context.WithTimeout(ctx, channelPatience)
	defer cancel()
	rooms := make([]*client.Channel, len(players))
	return rooms, inParallel(ctx, players, func(ctx context.Context, i int, p *channelPlayer) (err error) {
		rooms[i], err = p.JoinWith(ctx, fmt.Sprint(stem, "-", i/roomSize), client.JoinOptions{MaxPeers: roomSize, Properties: properties})
		if err == nil && len(rooms[i].Properties()) != len(properties) {
			err = fmt.Errorf("%s has %d properties, not %d", rooms[i].Name(), len(rooms[i].Properties()), len(properties))
		}
		return err
	})
}

// play has each player update its room at a steady rate. It returns how many updates there were, once all have arrived.
func (u *updater) play(ctx context.Context, players []*channelPlayer, duration time.Duration) (int64, error) {
	before := countUpdates(players)
	updates, err := atSteadyRate(ctx, players, writeInterval, duration, func(ctx context.Context, i, turn int) error {
		// No two values are alike, so each write changes the store.
		return u.send(ctx, u.rooms[i], int(before)+turn*len(players)+i)
	})
	if err != nil {
		return 0, err
	}
	return updates, awaitNil(ctx, func() error {
		if arrived := countUpdates(players) - before; arrived != updates*u.recipients {
			return fmt.Errorf("%d updates arrived, not %d", arrived, updates*u.recipients)
		}
		return nil
	})
}

func countUpdates(players []*channelPlayer) (updates int64) {
	for _, p := range players {
		updates += p.updates.Load()
	}
	return updates
}
