// Package rulesfeed tells the operator which RelayChannels one relay has in force.
// It holds both ends of a stream on the admin API, with one JSON [Update] to a line.
package rulesfeed

import (
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
)

// Path is the stream's route. Unlike the rest of the API, it answers for one node.
const Path = "/api/v1/rules"

const (
	heartbeatInterval = time.Second
	// ioTimeout is how long either end waits for the other.
	ioTimeout = 10 * time.Second
)

// An Update says what has changed since the previous one. A stream's first has all resources.
type Update struct {
	// Loaded is false until the relay has its first catalog.
	Loaded       bool `json:"loaded"`
	WatchFailing bool `json:"watchFailing,omitempty"`
	// Set has the generations that came into force, by the UID of their resource.
	Set map[string]int64 `json:"set,omitempty"`
	// Removed has the UIDs that are no longer in force.
	Removed []string `json:"removed,omitempty"`
}

// A Feed is the relay's end.
type Feed struct {
	watchFailing func() bool

	mu      sync.Mutex
	catalog *channel.Catalog
	changed chan struct{} // closed when catalog is replaced
}

// New returns a feed that has no catalog yet.
func New(watchFailing func() bool) *Feed {
	return &Feed{watchFailing: watchFailing, changed: make(chan struct{})}
}

// Publish announces a catalog, which must already be in force.
func (f *Feed) Publish(catalog *channel.Catalog) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.catalog = catalog
	close(f.changed)
	f.changed = make(chan struct{})
}

func (f *Feed) current() (*channel.Catalog, <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.catalog, f.changed
}

// ServeHTTP sends an update for each catalog, and an empty one each second.
// Nothing is queued for a slow reader: it skips to the latest catalog.
func (f *Feed) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/x-ndjson")
	connection, encoder := http.NewResponseController(w), json.NewEncoder(w)
	heartbeat := time.NewTicker(heartbeatInterval)
	defer heartbeat.Stop()
	var sentCatalog *channel.Catalog
	var sent map[string]int64
	for {
		catalog, changed := f.current()
		update := Update{Loaded: catalog != nil, WatchFailing: f.watchFailing()}
		if catalog != sentCatalog {
			next := generations(catalog)
			update.Set, update.Removed = diff(sent, next)
			sentCatalog, sent = catalog, next
		}
		_ = connection.SetWriteDeadline(time.Now().Add(ioTimeout)) // fails only if the write will too
		if encoder.Encode(update) != nil || connection.Flush() != nil {
			return
		}
		select {
		case <-r.Context().Done():
			return
		case <-changed:
		case <-heartbeat.C:
		}
	}
}

func generations(catalog *channel.Catalog) map[string]int64 {
	byUID := map[string]int64{}
	for _, rules := range catalog.Channels() {
		byUID[rules.UID] = rules.Generation
	}
	for _, rules := range catalog.Prefixes() {
		byUID[rules.UID] = rules.Generation
	}
	return byUID
}

func diff(before, after map[string]int64) (set map[string]int64, removed []string) {
	set = map[string]int64{}
	for uid, generation := range after {
		if old, ok := before[uid]; !ok || old != generation {
			set[uid] = generation
		}
	}
	for uid := range before {
		if _, ok := after[uid]; !ok {
			removed = append(removed, uid)
		}
	}
	return set, removed
}
