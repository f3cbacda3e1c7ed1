//go:build compat

package compat

import (
	"context"
	"fmt"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

const (
	clusterSize = 3
	// With 16 rooms, a given node owns none in one case of 650.
	roomCount = 16
	// sayInterval keeps messages in flight while shards change hands. The players take turns.
	sayInterval = 10 * time.Millisecond
)

// A game is a cluster, and players who count to each other in every room.
type game struct {
	t       *testing.T
	cluster *nodetest.Processes
	live    []*nodeproc.Process // oldest first
	players []*player
	counts  *tally
}

// startGame puts each kind of player on two different nodes, so that one of each stays connected at every step.
func startGame(t *testing.T, version tree) *game {
	kinds := playerKinds(t)
	var rooms []string
	for i := range roomCount {
		rooms = append(rooms, fmt.Sprint("room", i))
	}
	g := &game{t: t, cluster: nodetest.StartProcesses(t, 0, "--drain-timeout=500ms"), counts: newTally(rooms)}
	for range clusterSize {
		g.live = append(g.live, g.cluster.AddProgram(version.bobbin()))
	}
	for _, kind := range kinds {
		for range 2 {
			i := len(g.players)
			g.players = append(g.players, startPlayer(t, kind, fmt.Sprint(kind.name, i), g.live[i%clusterSize], g.counts))
		}
	}
	return g
}

// startCounting returns a function that stops it.
func (g *game) startCounting() (stop func()) {
	ctx, cancel := context.WithCancel(g.t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		ticker := time.NewTicker(sayInterval)
		defer ticker.Stop()
		for turn := 0; ctx.Err() == nil; turn++ {
			p := g.players[turn%len(g.players)]
			fmt.Fprintln(p.input, "say", g.counts.next(p.name))
			<-ticker.C
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}

// awaitCounts waits until everyone has heard all numbers given out so far, and so many more.
func (g *game) awaitCounts(step string, more int) {
	g.t.Helper()
	said, targets := g.counts.latest(), map[string]int{}
	for _, p := range g.players {
		targets[p.name] = said[p.name] + more
	}
	for deadline := time.Now().Add(nodetest.Patience); ; time.Sleep(sayInterval) {
		switch late, err := g.counts.behind(targets); {
		case err != nil:
			g.t.Fatalf("%s: %v", step, err)
		case late == "":
			return
		case time.Now().After(deadline):
			g.t.Fatalf("%s: %s", step, late)
		}
	}
}

// replaceOldest adds a node and then drains the oldest, as a Deployment's rolling update does.
func (g *game) replaceOldest(step string, version tree) {
	oldest := g.live[0]
	added := g.cluster.AddProgram(version.bobbin())
	g.live = append(g.live[1:], added)
	g.awaitCounts(step+", with the node added", 3)

	var moving []string
	for _, p := range g.players {
		if p.node == oldest {
			moving = append(moving, p.name)
			p.redirect(g.t, added)
		}
	}
	g.counts.setMoving(moving...)
	check(g.t, oldest.Signal(syscall.SIGTERM))
	check(g.t, oldest.Wait(clienttest.Context(g.t)))
	// A number that is said after the node has ended proves that both players are back in the room.
	g.awaitCounts(step+", with the oldest drained", 1)
	g.counts.setMoving()
	g.awaitCounts(step+", with its players back", 3)
}

func TestRollingUpgradeAndRollback(t *testing.T) {
	t.Parallel()
	g := startGame(t, released)
	stop := g.startCounting()
	g.awaitCounts("at the start", 3)
	for i := range clusterSize {
		g.replaceOldest(fmt.Sprint("upgrade of node ", i+1), today)
	}
	for i := range clusterSize {
		g.replaceOldest(fmt.Sprint("rollback of node ", i+1), released)
	}
	stop()
	g.awaitCounts("at the end", 0)
	t.Logf("checked %d deliveries", g.counts.delivered())
}
