package fleet

import (
	"context"
	"fmt"
	"net"
	"time"
)

// gatherTimeout allows for the pace at which nodes ask players to move.
const gatherTimeout = 2 * time.Minute

// publicAddressFlags choose the game port before the node starts, since its public address must name it.
func publicAddressFlags() ([]string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	addr := listener.Addr().String()
	return []string{"--listen=" + addr, "--public-address=tcp://" + addr}, listener.Close()
}

// AwaitGathered waits until every player is connected to the node that owns its channel.
func (f *Fleet) AwaitGathered(ctx context.Context) error {
	for deadline := time.Now().Add(gatherTimeout); ; time.Sleep(250 * time.Millisecond) {
		elsewhere, err := f.countUngathered(ctx)
		if err != nil || elsewhere == 0 {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("after %s, %d players have not moved to the node that owns their channel", gatherTimeout, elsewhere)
		}
	}
}

func (f *Fleet) countUngathered(ctx context.Context) (count int, err error) {
	peers, err := f.Peers(ctx)
	if err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	channels, err := f.admin().Channels(ctx, nil)
	owners := map[string]string{}
	for _, c := range channels.Items {
		owners[c.Name] = c.Owner
	}
	for _, peer := range peers {
		if len(peer.Channels) == 0 || peer.Node != owners[peer.Channels[0]] {
			count++
		}
	}
	return count, err
}
