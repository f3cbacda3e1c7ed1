//go:build e2e

package dashboard_test

import (
	"cmp"
	"path/filepath"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/internal/testutil/tokentest"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

func TestASubjectAndItsClaimsAreShownAsText(t *testing.T) {
	c := nodetest.Start(t, 1, tokentest.Accepted(t))
	ann := hubtest.Named(t, c.Nodes[0].Hub(), "Ann")
	ann.SetToken(tokentest.Mint(t, "Ann", channel.Holder{Subject: "<b>user-1</b>", Claims: `{"id":76561197960287931,"__proto__":"<i>"}`}))
	ann.Next()
	hubtest.Named(t, c.Nodes[0].Hub(), "Bob")

	tab := open(t, c)
	tab.AwaitText("#peers tbody", "Annverified<b>user-1</b>")
	tab.Await(`['"id": 76561197960287931', '"__proto__": "<i>"'].every((claim) => document.querySelector('.subject bdi').title.includes(claim))`)
	tab.Screenshot(cmp.Or(*screenshot, filepath.Join(t.TempDir(), "holder.png")))
}
