package relay

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	searchService = "relay.search"

	defaultPageSize, maxPageSize = 100, 1000
	// A search is tried again after searchPause until every shard has an owner that answers,
	// each time for at most searchAttempt, and in all for at most maxSearchWait.
	searchPause, searchAttempt, maxSearchWait = 50 * time.Millisecond, 2 * time.Second, 8 * time.Second
	// maxSearches bounds the searches that a node runs at once. Others wait their turn.
	maxSearches = 4
)

// A SearchRequest asks for one page of the channels that match.
type SearchRequest struct {
	Prefix string
	// Where has values that listed properties must have.
	Where property.Map
	// After is the Next of the page before.
	After string
	// Limit is the size of the page, or zero for the default.
	Limit int
}

// A SearchResult is one channel of a page.
type SearchResult struct {
	_ struct{} `cbor:",toarray"`
	// Key is the folded name, by which pages are ordered.
	Key, Name       string
	Peers, MaxPeers int
	Locked          bool
	// Properties has the listed ones.
	Properties property.Map
}

// searchAnswer is one node's part of a page.
type searchAnswer struct {
	Results []SearchResult
	Served  cluster.ShardSet
}

// The searchIndex answers for the channels that this node owns, from a sorted snapshot.
type searchIndex struct {
	hub   *Hub
	turns chan struct{}

	mu       sync.Mutex // held during a refresh, so that waiting searches reuse its result
	taken    time.Time
	channels []SearchResult
	served   cluster.ShardSet
	scanned  int
}

func (x *searchIndex) init(h *Hub) {
	x.hub = h
	x.turns = make(chan struct{}, maxSearches)
	h.network.HandleCall(searchService, func(_ context.Context, _ cluster.NodeID, body []byte) ([]byte, error) {
		asked, err := wire.Unmarshal[SearchRequest](body)
		if err != nil {
			return nil, err
		}
		return wire.Marshal(0, x.answer(&asked))[1:], nil
	})
}

// Search answers [Found].
func (p *Peer) Search(requestID uint64, asked SearchRequest) {
	p.enqueue(&request{kind: ListRequest, id: requestID, run: func(r *request) {
		h := p.hub
		refusal := asked.check(h.config.Limits.MaxListedBytes)
		if refusal.IsZero() {
			refusal = p.checkListRate()
		}
		switch {
		case !refusal.IsZero():
			r.refuse(refusal)
		case h.config.HideChannelList:
			r.answer(Found{RequestID: requestID})
		default:
			go func() {
				found, refusal := h.search.run(asked)
				if !refusal.IsZero() {
					r.refuse(refusal)
					return
				}
				found.RequestID = requestID
				r.answer(found)
			}()
		}
	}})
}

func (asked *SearchRequest) check(maxListedBytes int) reason.Reason {
	switch {
	case asked.Limit < 0 || asked.Limit > maxPageSize:
		return reason.InvalidRequest.Because("a page may have 1 to %d channels, not %d", maxPageSize, asked.Limit)
	case len(asked.Prefix) > channel.MaxNameBytes || len(asked.After) > maxKeyBytes:
		return reason.InvalidRequest.Because("prefix or after is longer than any channel's name")
	case maxListedBytes > 0 && asked.Where.Bytes() > maxListedBytes:
		return reason.InvalidRequest.Because("where has more than the %d bytes that a channel may list", maxListedBytes)
	}
	return reason.Reason{}
}

// run never answers with a part of the cluster's channels, which a player could not tell from all.
func (x *searchIndex) run(asked SearchRequest) (Found, reason.Reason) {
	ctx, cancel := context.WithTimeout(context.Background(), maxSearchWait)
	defer cancel()
	select {
	case x.turns <- struct{}{}:
		defer func() { <-x.turns }()
	case <-ctx.Done():
		return Found{}, reason.TooManyRequests.Because("the server has too many channel lists to make; try again in a moment")
	}
	asked.Prefix = channel.Fold(asked.Prefix)
	if asked.Limit == 0 {
		asked.Limit = defaultPageSize
	}
	for {
		if refusal := x.hub.checkLinkVersion(); !refusal.IsZero() {
			return Found{}, refusal
		}
		if results, complete := x.askAll(ctx, &asked); complete {
			return pageOf(results, asked.Limit), reason.Reason{}
		}
		select {
		case <-time.After(searchPause):
		case <-ctx.Done():
			return Found{}, reason.NotReady.Because("a part of the cluster does not answer; try again in a moment")
		}
	}
}

func (x *searchIndex) askAll(ctx context.Context, asked *SearchRequest) (results []SearchResult, complete bool) {
	ctx, cancel := context.WithTimeout(ctx, searchAttempt)
	defer cancel()
	var served cluster.ShardSet
	for _, answer := range x.hub.network.CallAll(ctx, searchService, wire.Marshal(0, asked)[1:]) {
		part, err := wire.Unmarshal[searchAnswer](answer.Body)
		if answer.Err != nil || err != nil {
			continue
		}
		results = append(results, part.Results...)
		for i := range served {
			served[i] |= part.Served[i]
		}
	}
	return results, served.Len() == cluster.Shards
}

func pageOf(results []SearchResult, limit int) Found {
	slices.SortFunc(results, compareResults)
	results = slices.CompactFunc(results, func(a, b SearchResult) bool { return a.Key == b.Key }) // a shard may be changing hands
	if len(results) <= limit {
		return Found{Channels: results}
	}
	return Found{Channels: results[:limit], Next: results[limit-1].Key}
}

func compareResults(a, b SearchResult) int { return strings.Compare(a.Key, b.Key) }

// answer has one more result than the page, to show whether another page follows.
func (x *searchIndex) answer(asked *SearchRequest) searchAnswer {
	channels, served := x.snapshot()
	answer := searchAnswer{Served: served}
	start, _ := slices.BinarySearchFunc(channels, SearchResult{Key: max(asked.Prefix, asked.After)}, compareResults)
	filter := property.NewFilter(asked.Where)
	for _, c := range channels[start:] {
		if len(answer.Results) > asked.Limit || !strings.HasPrefix(c.Key, asked.Prefix) {
			break
		}
		if c.Key != asked.After && filter.Matches(c.Properties) {
			answer.Results = append(answer.Results, c)
		}
	}
	return answer
}

// snapshot ages as the directory does.
func (x *searchIndex) snapshot() ([]SearchResult, cluster.ShardSet) {
	asked := time.Now()
	x.mu.Lock()
	defer x.mu.Unlock()
	if asked.Sub(x.taken) > maxSnapshotAge(x.scanned) {
		x.refresh()
	}
	return x.channels, x.served
}

func (x *searchIndex) refresh() {
	x.taken = time.Now()
	channels := make([]SearchResult, 0, len(x.channels))
	declared := maps.Collect(x.hub.Catalog().Channels()) // those with members are struck off below
	x.scanned = len(declared)
	x.served = x.hub.visitOwnedStates(func(key string, state *channel.State) {
		x.scanned++
		delete(declared, key)
		if admission := state.Admission(); !state.Hidden() {
			channels = append(channels, SearchResult{
				Key: key, Name: state.Name(), Peers: len(state.Members()),
				MaxPeers: admission.MaxPeers, Locked: admission.Locked, Properties: state.ListedProperties(),
			})
		}
	})
	for key, rules := range declared {
		if !rules.Hidden && x.served.Has(cluster.ShardOf(key)) {
			channels = append(channels, SearchResult{Key: key, Name: rules.Name, MaxPeers: rules.MaxPeers, Locked: rules.Locked})
		}
	}
	slices.SortFunc(channels, compareResults)
	x.channels = channels
}
