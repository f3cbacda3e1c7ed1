package main

import (
	"strings"
	"testing"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/cli/adminview"
)

func TestASubjectIsPrintedAsText(t *testing.T) {
	ann := adminv1.Peer{Name: "Ann", Subject: "user\x1b[2J", NameVerified: true}
	var table strings.Builder
	if err := adminview.Peers().Print(&table, []adminv1.Peer{ann, {Name: "Eve"}}, time.Time{}); err != nil {
		t.Fatal(err)
	}
	printed := strings.Join(strings.Fields(table.String()+adminview.Event(adminv1.Event{Type: "away", Peer: &ann})), " ")
	for _, want := range []string{"CHANNELS SUBJECT NAME-VERIFIED", `user\x1b[2J yes`, "Eve - - - 0s - - -", `Ann#0 (subject "user\x1b[2J")`} {
		if !strings.Contains(printed, want) {
			t.Errorf("%q lacks %q", printed, want)
		}
	}
}
