//go:build e2e

package dashboard_test

import (
	"cmp"
	"path/filepath"
	"testing"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/control"
	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

func TestPropertiesAreShownAsText(t *testing.T) {
	c := nodetest.Start(t, 1)
	api := &adminv1.Client{BaseURL: "http://" + c.Addr(0, node.AdminListener)}
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	check(api.Create(t.Context(), adminv1.NewChannel{Channel: "next", WaitSeconds: 600, Locked: true}))
	check(api.Create(t.Context(), adminv1.NewChannel{
		Channel: "final", WaitSeconds: 600, Rules: adminv1.ChannelRules{MaxPeers: 4},
		Properties: []byte(`{"__proto__":{"admin":true},"<b>":"` + hostile + `","bell":"\u0007\u009b\u202eabc","n":[76561197960287931,1e999]}`),
	}))
	ann := hubtest.Seated(t, c.Nodes[0].Hub(), "Ann", "final")
	check(api.SetProperties(t.Context(), adminv1.PropertyWrite{Channel: "final", Peer: control.FormatPeerKey(ann.Key()), Changes: []byte(`{"team":"red"}`)}))

	tab := open(t, c)
	tab.AwaitText("#channels tbody", "final1 / 4")
	tab.AwaitText("#channels tbody", "nextlockedwaiting0")
	tab.Click("#channels .link")
	for _, row := range []string{
		`__proto__{"admin":true}`, `<b>"` + hostile + `"`, `bell"\u0007\u009b\u202eabc"`, `n[76561197960287931,1e999]`, `Annteam"red"`,
	} {
		tab.AwaitText("#properties tbody", row)
	}
	if browser.Eval[bool](tab, "({}).admin !== undefined || document.querySelector('#properties img, #properties b') !== null") {
		t.Error("a property has become markup or a prototype")
	}
	tab.Screenshot(cmp.Or(*screenshot, filepath.Join(t.TempDir(), "properties.png")))

	check(api.Close(t.Context(), "final", ""))
	tab.AwaitText("#properties .empty", "no such channel")
}
