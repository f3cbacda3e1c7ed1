//go:build e2e && linux

package telehash_test

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

const patience = 2 * nodetest.Patience

type object = map[string]any

// An event is what the client handed to its application.
type event struct {
	Channel, Notice, Body, Err string
	App                        json.RawMessage
	From                       uint16
}

// A client is a process that runs testdata/driver.cjs.
type client struct {
	t        *testing.T
	commands *json.Encoder
	events   chan event
}

func fetchSeeds(t *testing.T, n *node.Node) string {
	t.Helper()
	response, err := http.Get("http://" + n.Addr(node.AdminListener) + "/api/v1/telehash/seeds")
	check(t, err)
	defer response.Body.Close()
	seeds, err := io.ReadAll(response.Body)
	check(t, err)
	return string(seeds)
}

// connect returns a client that is online with the seeds of a node. Its identity is "1a", "3a" or "default".
func connect(t *testing.T, n *node.Node, identity string) *client {
	t.Helper()
	dir, log := os.Getenv(clientDirVariable), new(nodetest.Log)
	driver := exec.CommandContext(t.Context(), "node", "--no-deprecation", "driver.cjs", fetchSeeds(t, n), identity)
	driver.Dir, driver.Stderr = dir, log
	want := `{"set":"1a"}`
	if identity == "3a" {
		driver.Env, want = append(os.Environ(), "NODE_PATH="+filepath.Join(dir, "shim")), `{"set":"3a"}`
	}
	stdin, err := driver.StdinPipe()
	check(t, err)
	stdout, err := driver.StdoutPipe()
	check(t, err)
	check(t, driver.Start())
	t.Cleanup(func() {
		_ = driver.Wait() // the test's context has killed it
		if t.Failed() {
			t.Logf("the client's log:\n%s", log)
		}
	})
	c := &client{t: t, commands: json.NewEncoder(stdin), events: make(chan event, 4096)}
	go c.read(json.NewDecoder(stdout))
	if online := c.next(); string(online.App) != want {
		t.Fatalf("%s %s; want online with %s", online.Channel, online.App, want)
	}
	return c
}

func (c *client) read(events *json.Decoder) {
	defer close(c.events)
	for {
		var e event
		if events.Decode(&e) != nil {
			return
		}
		c.events <- e
	}
}

func (c *client) do(verb, channel string, app any, body string) {
	c.t.Helper()
	check(c.t, c.commands.Encode(object{"do": verb, "channel": channel, "app": app, "body": body}))
}

func (c *client) next() event {
	c.t.Helper()
	select {
	case e, ok := <-c.events:
		if !ok {
			c.t.Fatal("the client has exited")
		}
		return e
	case <-time.After(patience):
		c.t.Fatal("the client reports nothing")
		return event{}
	}
}

// await skips notices until the one named, a message or an err.
func (c *client) await(notice string) event {
	c.t.Helper()
	for {
		if e := c.next(); e.Notice == notice || e.Notice == "" {
			return e
		}
	}
}

// join enters "room" and returns the client's id. The verb is "raw" for an unreliable channel, "start"
// for a reliable one that shows only "_", or "safe" for one that shows senders too.
func (c *client) join(verb, name string) uint16 {
	c.t.Helper()
	c.do(verb, "room", object{"channel": "room", "name": name}, "")
	e := c.await("joined")
	var self struct{ ID uint16 }
	if err := json.Unmarshal(e.App, &self); err != nil || e.Notice != "joined" {
		c.t.Fatalf("%s joins: %+v", name, e)
	}
	return self.ID
}

func (c *client) receive(from uint16, app, body string) {
	c.t.Helper()
	if e := c.await(""); e.From != from || string(e.App) != app || e.Body != body {
		c.t.Fatalf("received %s and %q from %d, err %q; want %s and %q from %d", e.App, e.Body, e.From, e.Err, app, body, from)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
