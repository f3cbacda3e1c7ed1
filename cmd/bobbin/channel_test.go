package main

import (
	"regexp"
	"strings"
	"testing"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/cli/adminview"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

const hostileProperties = `{"__proto__":{"a":"<b>"},"k` + "\u202e" + `":"\u001b[2J` + "\u009b" + `","n":76561197960287931}`

func TestChannelCommands(t *testing.T) {
	o := newOperator(t)
	o.expect(`^created final\n$`, "create", "final", "--max-peers=4", "--wait=10m", "--locked", "--listed=n", "--properties", hostileProperties)
	listed := regexp.MustCompile(`HIDDEN MAX-PEERS LOCKED WAITING\nfinal 0 - node-\d - - 4 yes yes\n`)
	nodetest.Eventually(t, "the empty channel is listed", func() bool { return listed.MatchString(o.run("channels")) })
	o.expect(`^unlocked final\n$`, "unlock", "final")
	hubtest.Seated(t, o.Nodes[1].Hub(), "Ann", "final")
	hubtest.Seated(t, o.Nodes[0].Hub(), "Bob", "final")
	o.expect(`^Bob is the master of final\n$`, "make-master", "Bob", "final")
	o.expect(`^locked final\n$`, "lock", "final")
	o.expect(`^set the properties of Ann in final\n$`, "set", "final", "--peer=Ann", `{"team":"red"}`, `--expect={"team":null}`)
	o.expect(`^error: the property "n" does not have`, "set", "final", `{"n":1}`, `--expect={"n":76561197960287930}`)
	o.expect(`^error: the changes are not valid JSON`, "set", "final", `{n:1}`)
	o.expect(`^error: the peer's name is empty`, "set", "final", "--peer=", `{"n":1}`)
	o.expect(`^error: --expect is empty`, "set", "final", "--expect=", `{"n":1}`)
	o.expect(`^error: --wait must be whole seconds`, "create", "other", "--wait=1500ms")
	o.expect(`^error: there is no such channel`, "describe", "other")

	o.expect(`^NAME MAX-PEERS LOCKED MASTER-RULE WRITERS WAIT LISTED\nfinal 4 yes oldest members 10m0s n\n\n`+
		`KEY .*\n\w+ \d+ Ann lacewing -\n\w+ \d+ Bob lacewing yes\n\nOF PROPERTY VALUE\n`+
		regexp.QuoteMeta(`(channel) __proto__ {"a":"<b>"}
(channel) k\u202e "\u001b[2J\u009b"
(channel) n 76561197960287931
`)+`Ann#\d+ team "red"\n$`, "describe", "final")
	o.expect(regexp.QuoteMeta(`"k\u202e":"\u001b[2J\u009b","n":76561197960287931}`), "describe", "final", "-o", "json")
}

func TestAChangeOfPropertiesIsPrintedAsText(t *testing.T) {
	change := &adminv1.StateChange{Properties: []byte(hostileProperties), Writer: &adminv1.Peer{Name: "Ann", ID: 7}}
	line := adminview.Event(adminv1.Event{Type: "properties_changed", Channel: "final", Change: change})
	if want := `[final] by Ann#7: {"__proto__":{"a":"<b>"},"k\u202e":"\u001b[2J\u009b","n":76561197960287931}`; !strings.HasSuffix(line, want) {
		t.Errorf("got %q, want it to end with %q", line, want)
	}
}
