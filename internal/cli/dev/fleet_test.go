package dev

import (
	"fmt"
	"log/slog"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
)

func TestTheNodesPortsDoNotCollide(t *testing.T) {
	base := node.Config{Logger: slog.Default(), Backend: node.BackendConfig{Listen: ":9122"}}
	nodes, err := newFleet(Options{Nodes: 2, Port: 6121, AdminPort: 9121, Base: base})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, m := range nodes.members {
		got = append(got, m.config.Listen, m.config.Admin.Listen, m.config.Backend.Listen)
	}
	if want := "[127.0.0.1:6121 127.0.0.1:9121 127.0.0.1:9122 127.0.0.1:6122 127.0.0.1:9131 127.0.0.1:9132]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}
