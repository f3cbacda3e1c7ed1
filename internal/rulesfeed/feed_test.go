package rulesfeed

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/bobbin-relay/bobbin/relay/channel"
)

func TestAStreamHasAllResourcesAndThenOnlyChanges(t *testing.T) {
	feed := New(func() bool { return false })
	server := httptest.NewServer(feed)
	defer server.Close()
	arena := channel.Rules{UID: "a", Name: "arena", Generation: 1}
	party := channel.Rules{UID: "p", Name: "party", Prefix: true, Generation: 1}
	edited := channel.Rules{UID: "p", Name: "party", Prefix: true, Generation: 2}
	loser := channel.Rules{UID: "l", Name: "ARENA", Generation: 1}
	catalogs := [][]channel.Rules{{arena, party, loser}, {arena, edited, loser}, {edited, loser}}
	want := []Update{
		{},
		{Loaded: true, Set: map[string]int64{"a": 1, "p": 1}},
		{Loaded: true, Set: map[string]int64{"p": 2}},
		{Loaded: true, Set: map[string]int64{"l": 1}, Removed: []string{"a"}},
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var got []Update
	err := Follow(ctx, server.Client(), server.URL, "token", func(update Update) {
		if len(got) > 0 && update.Set == nil && update.Removed == nil {
			return // a heartbeat
		}
		got = append(got, update)
		if len(got) == len(want) {
			cancel()
			return
		}
		feed.Publish(channel.NewCatalog(1, catalogs[len(got)-1]))
	})
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v and then %v, want %+v", got, err, want)
	}
}

// A frozenRelay answers, and then sends nothing.
type frozenRelay struct{}

func (frozenRelay) RoundTrip(request *http.Request) (*http.Response, error) {
	body, writer := io.Pipe()
	context.AfterFunc(request.Context(), func() { writer.Close() })
	return &http.Response{StatusCode: http.StatusOK, Body: body}, nil
}

func TestAFrozenRelayEndsTheStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		err := Follow(t.Context(), &http.Client{Transport: frozenRelay{}}, "http://127.0.0.1:1", "token", func(Update) {})
		if !strings.Contains(err.Error(), "sent nothing") {
			t.Errorf("got %v", err)
		}
	})
}
