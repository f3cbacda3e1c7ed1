package admin_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/control"
)

func TestEventsOfChannelState(t *testing.T) {
	c, api := start(t, 2)
	ctx := t.Context()
	hubtest.Seated(t, c.Nodes[0].Hub(), "Ann", "room")
	bob := control.FormatPeerKey(hubtest.Seated(t, c.Nodes[1].Hub(), "Bob", "room").Key())
	var got []string
	done := errors.New("done")
	err := api.Watch(ctx, url.Values{"feeds": {"channel_state"}}, func(e adminv1.Event) error {
		if e.Type == "subscribed" {
			return errors.Join(
				api.SetProperties(ctx, adminv1.PropertyWrite{Channel: "room", Peer: bob, Changes: []byte(`{"n":76561197960287931}`)}),
				api.SetLocked(ctx, "room", true), api.SetLocked(ctx, "room", false), api.SetMaster(ctx, "room", bob),
			)
		}
		change, err := json.Marshal(e.Change)
		check(t, err)
		got = append(got, fmt.Sprintf("%s %s %t %s", e.Type, e.Channel, e.Peer != nil && e.Peer.Key == bob, change))
		if e.Type == "master_changed" {
			return done
		}
		return nil
	})
	const want = `properties_changed room true {"properties":{"n":76561197960287931}}
lock_changed room false {"locked":true}
lock_changed room false {"locked":false}
master_changed room true null`
	if !errors.Is(err, done) || strings.Join(got, "\n") != want {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
}

// The Kubernetes operator reads a RelayChannel's status from this list.
func TestAWaitingChannelIsListedUnderItsDeclaration(t *testing.T) {
	path := nodetest.WriteFile(t, "room.yaml", "apiVersion: bobbin.dev/v1alpha1\nkind: RelayChannel\nmetadata: {name: room}\nspec: {maxPeers: 3}\n")
	_, api := start(t, 1, func(c *node.Config) { c.Policy.Path = path })
	check(t, api.Create(t.Context(), adminv1.NewChannel{Channel: "room", WaitSeconds: 600, Rules: adminv1.ChannelRules{MaxPeers: 8}}))
	items := complete(t, api.Channels, "").Items
	if len(items) != 1 || items[0].Peers != 0 || items[0].MaxPeers != 3 || items[0].RulesUID == "" {
		t.Errorf("the list has %+v", items)
	}
	check(t, api.Close(t.Context(), "room", ""))
	if items := complete(t, api.Channels, "").Items; len(items) != 0 {
		t.Errorf("after a close the list has %+v", items)
	}
}

func TestBadChannelBodiesNameTheCause(t *testing.T) {
	_, api := start(t, 1)
	for _, bad := range []struct{ route, body, cause string }{
		{"create", `{"channel":"a","waitSeconds":"soon"}`, "waitSeconds must be a whole number"},
		{"create", `{"channel":"a","waitSeconds":1,"rules":{"listed":"map"}}`, "rules.listed must be a list of strings"},
		{"create", `{"channel":"a","waitSeconds":1,"rules":{"maxPeers":-1}}`, "cannot be negative"},
		{"create", `{"channel":"a","waitSeconds":1,"maxPeers":2}`, "unknown field"},
		{"set", `{"channel":"a","changes":null}`, "the changes are missing"},
		{"set", `{"channel":"a","changes":{"":1}}`, "key is empty"},
		{"lock", `{"channel":"a","peer":"b"}`, "takes no peer"},
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, api.BaseURL+"/api/v1/"+bad.route, strings.NewReader(bad.body))
		check(t, err)
		request.Header.Set("Content-Type", "application/json")
		response, err := http.DefaultClient.Do(request)
		check(t, err)
		answer, err := io.ReadAll(response.Body)
		check(t, errors.Join(err, response.Body.Close()))
		if response.StatusCode != http.StatusBadRequest || !strings.Contains(string(answer), bad.cause) {
			t.Errorf("%s got %s %s, want %q", bad.body, response.Status, answer, bad.cause)
		}
	}
}
