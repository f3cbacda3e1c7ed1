package dev

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodetest"
)

func TestAdminPortsLeaveTheBackendPortFree(t *testing.T) {
	var got []string
	for _, m := range newFleet(Options{Nodes: 2, Port: 6121, AdminPort: 9121, Base: node.Config{Logger: slog.Default()}}).members {
		got = append(got, m.config.Listen, m.config.Admin.Listen)
	}
	if want := "[127.0.0.1:6121 127.0.0.1:9121 127.0.0.1:6122 127.0.0.1:9131]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestAStoppedNodeIsNoCauseForWarnings(t *testing.T) {
	log, base := nodetest.NewLog(t), node.DefaultConfig()
	base.Logger = slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	base.Cluster.SecretFile = nodetest.SecretFile(t)
	nodes := newFleet(Options{Nodes: 2, Base: base})
	defer nodes.close()
	if err := errors.Join(nodes.start(t.Context(), 0), nodes.start(t.Context(), 1), nodes.stop(0, (*node.Node).Abort)); err != nil {
		t.Fatal(err)
	}
	nodetest.Eventually(t, "the other node misses its seed", func() bool { return strings.Contains(log.String(), `level=DEBUG msg="cannot join"`) })
}
