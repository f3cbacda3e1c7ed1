package main

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"testing"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/control"
)

// An operator runs commands against the first node of a cluster.
type operator struct {
	*nodetest.Cluster
	t     *testing.T
	flags []string
}

func newOperator(t *testing.T) operator {
	t.Parallel()
	token := nodetest.SecretFile(t)
	c := nodetest.Start(t, 2, func(c *node.Config) { c.Admin.TokenFile = token })
	return operator{c, t, []string{"--admin", c.Addr(0, node.AdminListener), "--admin-token-file", token}}
}

func runBobbin(ctx context.Context, out io.Writer, args ...string) error {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetIn(strings.NewReader("piped\xff"))
	root.SetOut(out)
	root.SetErr(out)
	return root.ExecuteContext(ctx)
}

// run returns the output, with its runs of spaces closed up, or the error.
func (o operator) run(args ...string) string {
	var out strings.Builder
	if err := runBobbin(o.t.Context(), &out, append(append(args[:1:1], o.flags...), args[1:]...)...); err != nil {
		return "error: " + err.Error()
	}
	return regexp.MustCompile(" +").ReplaceAllString(out.String(), " ")
}

func (o operator) expect(pattern string, args ...string) {
	o.t.Helper()
	if got := o.run(args...); !regexp.MustCompile(pattern).MatchString(got) {
		o.t.Fatalf("%q printed\n%s\nwant %s", args, got, pattern)
	}
}

func TestAdminCommands(t *testing.T) {
	o := newOperator(t)
	hub := o.Nodes[1].Hub()
	ann, bob := hubtest.Seated(t, hub, "Ann", "lobby"), hubtest.Seated(t, hub, "Bob", "lobby")
	twin := hubtest.Seated(t, hub, "ann", "hall")
	ann.Expect("+Bob")

	o.expect(`^NAME STATE .*\nnode-1 active \d+ \d 0 .*\nnode-2 active \d+ \d 3 .*\n$`, "nodes")
	o.expect(`^NAME .*\nlobby 2 Ann node-\d - -\nshowing 1 of 2`, "channels", "--sort", "peers", "--limit", "1")
	o.expect(`^KEY .*\n`+control.FormatPeerKey(twin.Key())+` \d+ ann lacewing .* node-2 \d+s hall\n$`, "peers", "HALL")

	o.expect(`^sent to lobby`, "send", "lobby", "--kind", "object", `{"a":1}`)
	bob.Expect(`server: {"a":1}`)
	o.expect(`^sent to `, "send", "--peer", strconv.Itoa(int(bob.ID())), "--kind", "binary", "-")
	bob.Expect("server: piped\xff")

	o.expect(`^error: 2 peers go by "Ann"`, "kick", "Ann")
	o.expect(`^kicked Ann from hall`, "kick", "Ann", "hall")
	twin.Expect("left hall: kicked")
	o.expect(`^\{"channel":"lobby"\}\n$`, "close", "lobby", "-o", "json")
	bob.Expect("left lobby: channel_closed")
	o.expect(`^disconnected `, "kick", control.FormatPeerKey(bob.Key()), "--reason", "no bots")
	bob.Expect("disconnect evicted")
	nodetest.Eventually(t, "the disconnect is listed", func() bool { return strings.Contains(o.run("disconnects", "evicted"), "evicted no bots") })
}

func TestAdminCommandsNameTheCause(t *testing.T) {
	o := newOperator(t)
	for want, args := range map[string][]string{
		"give --admin-token-file":                    {"nodes", "--admin-token-file="},
		"the token is wrong":                         {"nodes", "--admin-token-file", nodetest.SecretFile(t)},
		"no admin API at .*--admin":                  {"nodes", "--admin", "https://" + o.Addr(0, node.AdminListener)},
		"table or json":                              {"nodes", "-o", "yaml"},
		"name or peers":                              {"channels", "--sort", "size"},
		`no peer goes by "Zed"`:                      {"kick", "Zed"},
		`no reason "slow"`:                           {"disconnects", "slow"},
		`no node "node-9"; there are node-1, node-2`: {"peers", "--node", "node-9"},
		"the channel is empty":                       {"peers", ""},
		"--node is empty":                            {"disconnects", "--node="},
		"name is empty":                              {"kick", ""},
		"nobody is in the channel":                   {"close", "void"},
		"a channel and a message":                    {"send", "hello"},
		"not valid JSON":                             {"send", "lobby", "--kind", "object", "{"},
		"32 bits":                                    {"send", "lobby", "--kind", "number", "4294967296"},
		"not UTF-8":                                  {"send", "lobby", "-"},
	} {
		o.expect("^error: .*"+want, args...)
	}
}

func TestAnEmptyListSaysSo(t *testing.T) {
	o := newOperator(t)
	o.expect(`\nno peers\n$`, "peers")
	o.expect(`\nno peers match channel "loby"\n$`, "peers", "loby")
	o.expect(`\nno disconnects match node "node-2" and reason "kicked"\n$`, "disconnects", "kicked", "--node", "node-2")
}

func TestNodesNamesALostNodeUntilItIsBack(t *testing.T) {
	o := newOperator(t)
	o.Add()
	o.Add()
	o.Drain(2)
	o.Crash(1)
	o.Settle()
	o.expect(`^NAME .*\nnode-1 .*\nnode-4 .*\nlost: node-2 went out of reach \d+s ago\n$`, "nodes")
	o.expect(`^error: node "node-2" is no longer in the cluster`, "peers", "--node", "node-2")
	o.Launch(func(c *node.Config) { c.Cluster.NodeName = "node-2" })
	isBack := regexp.MustCompile(`^NAME .*\nnode-1 .*\nnode-2 .*\nnode-4 .*\n$`)
	nodetest.Eventually(t, "node-2 is listed, and not as lost", func() bool { return isBack.MatchString(o.run("nodes")) })
}

func TestAnotherServerIsNotTakenForTheAdminAPI(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		status int
		body   string
	}{{200, `{"status":"ok"}`}, {200, `[1]`}, {200, `<html>`}, {404, `not found`}} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(test.status)
			_, _ = io.WriteString(w, test.body)
		}))
		defer server.Close()
		o := operator{t: t, flags: []string{"--admin", server.URL}}
		for _, args := range [][]string{{"nodes"}, {"close", "lobby"}, {"watch"}} {
			o.expect(`^error: .*does not answer like Bobbin's admin API`, args...)
		}
	}
}

func TestHostileTextCannotControlTheTerminal(t *testing.T) {
	// A name that is not UTF-8 may hold a C1 control, and any name a mark that reorders text.
	const name, room = "\x9b2J", "\u202eroom"
	const message = "\x1b]0;title\a\u009b\x7f\r\nforged line"
	for _, format := range []string{"table", "json"} {
		t.Run(format, func(t *testing.T) {
			o := newOperator(t)
			ctx, cancel := context.WithTimeout(t.Context(), nodetest.Patience)
			defer cancel()
			reader, writer := io.Pipe()
			defer reader.Close()
			go func() {
				writer.CloseWithError(runBobbin(ctx, writer, append([]string{"watch", "--messages", "-o", format, room}, o.flags...)...))
			}()
			lines := bufio.NewScanner(reader)
			next := func(want string) string {
				if !lines.Scan() || !strings.Contains(lines.Text(), want) {
					t.Fatalf("got %q, %v; want %s", lines.Text(), lines.Err(), want)
				}
				return lines.Text()
			}
			next("subscribed")
			_ = hubtest.Seated(t, o.Nodes[1].Hub(), name, room).Say(message)
			joined, said := next("joined"), next("forged line")
			for _, printed := range []string{joined, said, o.run("peers", "-o", format), o.run("channels", "-o", format)} {
				if strings.ContainsAny(printed, "\x1b\a\r\x7f\u009b\u202e") || !strings.Contains(printed, "9b2J") {
					t.Errorf("printed %q", printed)
				}
			}
			var event adminv1.Event
			if format == "json" && (json.Unmarshal([]byte(said), &event) != nil || *event.Message.Text != message) {
				t.Errorf("the JSON alters the message: %s", said)
			}
		})
	}
}
