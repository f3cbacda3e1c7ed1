package relay

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	directoryService  = "relay.directory"
	maxListed         = 10_000
	maxListsPerSecond = 20
	// directoryWait is how long a list waits for a node, before it takes that node's last answer.
	directoryWait = 250 * time.Millisecond
	// A cached list may be agePerChannel old for each channel in the cluster, and at
	// most maxListAge. That keeps a small list fresh and a large one cheap.
	agePerChannel, maxListAge = 100 * time.Microsecond, time.Second
	// gapPerNode spaces the refreshes, each of which asks every node.
	gapPerNode = 5 * time.Millisecond
)

// The directory is this node's snapshot of the cluster's channel list.
type directory struct {
	hub *Hub

	mu      sync.Mutex // held during a refresh, so that waiting requests reuse its result
	taken   time.Time
	listing []Listing
	scanned int
	answers map[cluster.NodeID]ownedListings
}

// ownedListings are one node's part of the list.
type ownedListings struct {
	ByKey   map[string]Listing
	Scanned int
}

func (d *directory) init(h *Hub) {
	d.hub = h
	h.network.HandleCall(directoryService, func(context.Context, cluster.NodeID, []byte) ([]byte, error) {
		return wire.Marshal(0, d.owned()), nil
	})
}

// List answers [Listed].
func (p *Peer) List() {
	p.enqueue(&request{kind: ListRequest, run: func(r *request) {
		asked := time.Now()
		switch refusal := p.checkListRate(); {
		case !refusal.IsZero():
			r.refuse(refusal)
		case p.hub.config.HideChannelList:
			r.answer(Listed{})
		default:
			go func() { r.answer(Listed{Channels: p.hub.directory.list(asked)}) }()
		}
	}})
}

// checkListRate counts a request for a list, or returns why there have been too many.
func (p *Peer) checkListRate() reason.Reason {
	p.mu.Lock()
	defer p.mu.Unlock()
	lists, now := &p.throttle.lists, p.hub.now()
	if lists.credit(now, maxListsPerSecond) == 0 {
		return reason.TooManyRequests.Because("ask for at most %d channel lists a second", maxListsPerSecond)
	}
	lists.take(now, maxListsPerSecond, 1)
	return reason.Reason{}
}

func maxSnapshotAge(channels int) time.Duration {
	return min(maxListAge, agePerChannel*time.Duration(channels))
}

func (d *directory) list(asked time.Time) []Listing {
	d.mu.Lock()
	defer d.mu.Unlock()
	if asked.Sub(d.taken) > maxSnapshotAge(d.scanned) {
		time.Sleep(time.Until(d.taken.Add(min(maxListAge, gapPerNode*time.Duration(len(d.answers))))))
		d.refresh()
	}
	return d.listing
}

func (d *directory) refresh() {
	d.taken = time.Now()
	ctx, cancel := context.WithTimeout(context.Background(), directoryWait)
	defer cancel()
	all := map[string]Listing{}
	for key, rules := range d.hub.Catalog().Channels() {
		if !rules.Hidden {
			all[key] = Listing{Name: rules.Name}
		}
	}
	answers := map[cluster.NodeID]ownedListings{}
	d.scanned = len(all)
	for _, answer := range d.hub.network.CallAll(ctx, directoryService, nil) {
		owned, err := readListings(answer)
		if err != nil {
			owned = d.answers[answer.ID]
		}
		answers[answer.ID] = owned
		d.scanned += owned.Scanned
		maps.Copy(all, owned.ByKey)
	}
	keys := slices.Sorted(maps.Keys(all))
	d.answers, d.listing = answers, nil
	for _, key := range keys[:min(len(keys), maxListed)] {
		d.listing = append(d.listing, all[key])
	}
}

func readListings(answer cluster.Answer) (ownedListings, error) {
	if answer.Err != nil || len(answer.Body) == 0 {
		return ownedListings{}, errors.Join(errors.New("no list"), answer.Err)
	}
	return wire.Unmarshal[ownedListings](answer.Body[1:])
}

func (d *directory) owned() ownedListings {
	owned := ownedListings{ByKey: map[string]Listing{}}
	d.hub.visitOwned(func(c ChannelSummary) {
		owned.Scanned++
		if !c.Hidden && len(owned.ByKey) < maxListed {
			owned.ByKey[c.Key] = Listing{Name: c.Name, Peers: c.Peers}
		}
	})
	return owned
}
