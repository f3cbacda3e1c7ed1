package dev

import (
	"fmt"
	"log/slog"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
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
