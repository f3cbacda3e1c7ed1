//go:build e2e

package dashboard_test

import (
	"cmp"
	"path/filepath"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

func TestAnAwayPeerIsMarkedUntilItResumes(t *testing.T) {
	c := nodetest.Start(t, 2, func(c *node.Config) { c.ResumeWindow = 10 * time.Minute })
	tab := open(t, c)
	ann := lacewingtest.Dial(t, c.Addr(0, node.GameListener)).StartSession("Ann")
	ann.Join("lobby")
	hubtest.Seated(t, c.Nodes[1].Hub(), "Bob", "lobby")
	ann.Expect("lobby +Bob")
	ann.Conn.Socket.Close()

	tab.AwaitText("#summary", "1 peer, 1 away")
	tab.Click("#channels .link")
	tab.AwaitText("#peers tbody tr", "Annmasteraway")
	tab.Screenshot(cmp.Or(*screenshot, filepath.Join(t.TempDir(), "away.png")))

	ann.Move(lacewingtest.Dial(t, c.Addr(1, node.GameListener)))
	tab.AwaitText("#summary", "2 peers")
	tab.Await("!document.querySelector('#peers tbody').textContent.includes('away')")
	awaitRows(tab, "#peers", 2)
}
