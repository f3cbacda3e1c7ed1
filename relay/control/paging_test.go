package control

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

func summary(key string, peers int) relay.ChannelSummary {
	return relay.ChannelSummary{ChannelName: relay.ChannelName{Key: key, Name: key}, Peers: peers}
}

func answerOf(name string, part partialPage[adminv1.Channel]) cluster.Answer {
	body, err := json.Marshal(part)
	return cluster.Answer{Member: cluster.Member{Name: name}, Body: body, Err: err}
}

func TestPagesHoldEachMatchOnceAndInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		filter := ChannelFilter{Search: rapid.StringMatching("[ab]?").Draw(t, "search"), BusiestFirst: rapid.Bool().Draw(t, "busiest")}
		var nodes [3][]relay.ChannelSummary
		var want []string
		for _, key := range rapid.SliceOfDistinct(rapid.StringMatching("[abcé]{1,4}"), rapid.ID).Draw(t, "keys") {
			peers := 1
			if filter.BusiestFirst {
				peers = rapid.IntRange(1, 9).Draw(t, "peers")
			}
			// One that is changing hands may be on two nodes.
			for _, owner := range rapid.SliceOfNDistinct(rapid.IntRange(0, 2), 1, 2, rapid.ID).Draw(t, "owners") {
				nodes[owner] = append(nodes[owner], summary(key, peers))
			}
			if strings.Contains(key, filter.Search) {
				want = append(want, fmt.Sprint(9-peers, " ", key))
			}
		}
		slices.Sort(want)

		var got []string
		for paging := (Paging{Limit: rapid.IntRange(1, 5).Draw(t, "limit")}); ; {
			w, err := paging.window()
			var answers []cluster.Answer
			for _, owned := range nodes {
				answers = append(answers, answerOf("n", selectChannels(owned, "n", query[ChannelFilter]{filter, w})))
			}
			page := decodeReplies[adminv1.Channel](answers, w).merge()
			if err != nil || len(page.Items) > paging.Limit || paging.After != "" && len(page.Items) == 0 {
				t.Fatalf("got %+v, %v", page, err)
			}
			for _, c := range page.Items {
				got = append(got, fmt.Sprint(9-c.Peers, " ", c.Key))
			}
			paging.After = page.Next
			if page.Next == "" {
				break
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestIncomplete(t *testing.T) {
	serving := func(from, to int) cluster.Answer {
		var served cluster.ShardSet
		for shard := from; shard < to; shard++ {
			served.Add(shard)
		}
		return answerOf("a", partialPage[adminv1.Channel]{Served: &served})
	}
	for name, test := range map[string]struct {
		answers []cluster.Answer
		want    string
	}{
		"all shards served":      {[]cluster.Answer{serving(0, 100), serving(100, 256)}, "false []"},
		"one served by none":     {[]cluster.Answer{serving(0, 100), serving(101, 256)}, "true []"},
		"one twice, one by none": {[]cluster.Answer{serving(0, 101), serving(100, 255)}, "true []"},
		"a silent node":          {[]cluster.Answer{serving(0, 256), {Member: cluster.Member{Name: "b"}, Err: context.DeadlineExceeded}}, "true [b]"},
	} {
		page := decodeReplies[adminv1.Channel](test.answers, window{Limit: 1}).merge()
		if got := fmt.Sprint(page.Incomplete, page.Silent); got != test.want {
			t.Errorf("%s: got %s, want %s", name, got, test.want)
		}
	}
}

func TestEveryListedChannelCanBeNamed(t *testing.T) {
	for _, name := range []string{"lobby", "caf\xe9", "\x80uro", strings.Repeat("\xe9", 255)} {
		if got, err := channelName(channel.UTF8(name)); err != nil || channel.Fold(got) != channel.Fold(name) {
			t.Errorf("%q: got %q, %v", name, got, err)
		}
	}
	for _, name := range []string{"", "a\nb", strings.Repeat("ā", 200)} {
		if got, err := channelName(name); Classify(err) != Invalid {
			t.Errorf("%q: got %q, %v", name, got, err)
		}
	}
}

func BenchmarkPageOf50000Channels(b *testing.B) {
	owned := make([]relay.ChannelSummary, 50_000)
	for i := range owned {
		owned[i] = summary(fmt.Sprint("match-", i*7919%len(owned)), 1+i%16)
	}
	b.Run("selection", func(b *testing.B) {
		for b.Loop() {
			selectChannels(owned, "n", query[ChannelFilter]{Window: window{Limit: defaultLimit}})
		}
	})
	b.Run("sorting all", func(b *testing.B) {
		for b.Loop() {
			slices.SortFunc(slices.Clone(owned), func(a, b relay.ChannelSummary) int { return strings.Compare(a.Key, b.Key) })
		}
	})
}
