//go:build e2e

package kubernetes

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"testing"
)

func (g *resumableGame) outlastAnUpgrade(t *testing.T) {
	old := g.pods(t)
	g.seat(t, old)
	g.checkUnnoticed(t)
	logs := g.followLogs(t, old)
	g.upgrade(t, "relay.replicas=3,relay.flags.welcome-message=resumed")
	g.awaitCluster(t, 3)
	g.checkDrains(t, old, logs)
	g.checkUnnoticed(t)
}

func (g *resumableGame) outlastScaling(t *testing.T) {
	g.upgrade(t, "relay.replicas=5")
	pods := g.awaitCluster(t, 5)
	g.seat(t, pods)
	g.checkUnnoticed(t)
	logs := g.followLogs(t, pods)
	g.upgrade(t, "relay.replicas=2")
	g.checkDrains(t, without(pods, g.awaitCluster(t, 2)), logs)
	g.checkUnnoticed(t)
}

func (g *resumableGame) outlastAForcedDeletion(t *testing.T) {
	defer g.leave()
	g.seat(t, g.pods(t))
	g.checkUnnoticed(t)
	owner := g.owner(t, g.channel)
	g.kubectl(t, "delete", "pod", owner, "--force", "--grace-period=0")
	g.awaitCluster(t, 2)
	g.awaitMovedFrom(t, owner)
	g.checkUnnoticed(t)
}

func (g *resumableGame) awaitMovedFrom(t *testing.T, pod string) {
	t.Helper()
	eventually(t, func() error {
		for name, peer := range g.peers(t) {
			if peer.Node == pod || peer.Away {
				return fmt.Errorf("%s has not come back from %s", name, pod)
			}
		}
		return nil
	})
}

// checkDrains checks that the pods end because their players have moved, and not by the drain's time-out.
func (r release) checkDrains(t *testing.T, pods []string, logs map[string]func() string) {
	t.Helper()
	r.awaitGone(t, pods)
	for _, pod := range pods {
		log := logs[pod]()
		if !strings.Contains(log, `"complete":true`) || strings.Contains(log, "closing the remaining clients") {
			t.Errorf("%s has not become empty and handed everything over:\n%s", pod, log)
		}
	}
}

// followLogs returns, for each pod, a function that waits for the end of its log. A deleted pod's log cannot be read later.
func (r release) followLogs(t *testing.T, pods []string) map[string]func() string {
	t.Helper()
	logs := map[string]func() string{}
	for _, pod := range pods {
		ctx, cancel := context.WithTimeout(t.Context(), 2*waitTimeout)
		command := r.command("kubectl", "logs", "--follow", pod)
		cmd := exec.CommandContext(ctx, command[0], command[1:]...)
		output, err := cmd.StdoutPipe()
		must(t, err)
		must(t, cmd.Start())
		t.Cleanup(func() {
			cancel()
			_ = cmd.Wait() // that of a pod which stays is killed
		})
		reader := bufio.NewReader(output)
		_, err = reader.Peek(1) // kubectl has the log open
		must(t, err)
		whole := make(chan string, 1)
		go func() {
			log, _ := io.ReadAll(reader) // a log that is cut short fails its check
			whole <- string(log)
		}()
		logs[pod] = func() string { return <-whole }
	}
	return logs
}
