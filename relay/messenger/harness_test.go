package messenger_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"syscall"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func start(t *testing.T, configure ...func(*node.Config)) *nodetest.Cluster {
	t.Helper()
	t.Parallel()
	return nodetest.Start(t, 2, append(configure, func(c *node.Config) { c.Messenger.Listen = "127.0.0.1:0" })...)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func declare(t *testing.T, spec string) func(*node.Config) {
	path := nodetest.WriteFile(t, "bus.yaml", "apiVersion: bobbin.dev/v1alpha1\nkind: RelayChannel\nmetadata: {name: messenger}\nspec: "+spec+"\n")
	return func(c *node.Config) { c.Policy.Path = path }
}

// A client shows a test every byte, and does nothing by itself.
type client struct {
	t *testing.T
	net.Conn
}

func dial(t *testing.T, c *nodetest.Cluster, at int) client {
	t.Helper()
	conn, err := net.Dial("tcp", c.Addr(at, node.MessengerListener))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	cl := client{t, conn}
	cl.renewPatience()
	return cl
}

// renewPatience bounds each step and not the whole test, which a busy machine can draw out.
func (c client) renewPatience() { must(c.t, c.SetDeadline(time.Now().Add(nodetest.Patience))) }

// connect returns a client that sends heartbeats. The server may not have read its name yet.
func connect(t *testing.T, c *nodetest.Cluster, at int, name string, patterns ...string) client {
	t.Helper()
	cl := dial(t, c, at)
	opening := frame.Strings(name)
	for _, pattern := range patterns {
		opening = append(opening, listen(pattern)...)
	}
	cl.write(opening)
	go func() {
		for range time.Tick(time.Second) {
			if _, err := cl.Write(heartbeat); err != nil {
				return
			}
		}
	}()
	return cl
}

// join returns a client that is on the bus, with all of its listens in the bus's log.
func join(t *testing.T, c *nodetest.Cluster, at int, name string, patterns ...string) client {
	t.Helper()
	cl := connect(t, c, at, name, patterns...)
	sync := message("sync", cl.LocalAddr().String())
	cl.write(listen("sync"), sync, unlisten("sync"))
	cl.skipTo(sync)
	return cl
}

// watch returns a client of the first node whose next message is the next event.
func watch(t *testing.T, c *nodetest.Cluster) client {
	t.Helper()
	cl := connect(t, c, 0, "watcher", frame.Event, frame.Event)
	cl.skipTo(event(frame.Listened, "watcher", frame.Event))
	return cl
}

var (
	heartbeat  = message(frame.Heartbeat, "")
	getClients = message(frame.GetClients, "")
	goodbye    = message(frame.Disconnect, "")
)

func message(messageType, data string) []byte { return frame.Append(nil, messageType, []byte(data)) }

func listen(pattern string) []byte { return frame.Append(nil, frame.Listen, frame.Strings(pattern)) }

func unlisten(pattern string) []byte {
	return frame.Append(nil, frame.Unlisten, frame.Strings(pattern))
}

func clients(names ...string) []byte { return frame.AppendClients(nil, names) }

func event(kind frame.EventKind, name, descriptor string) []byte {
	return frame.AppendEvent(nil, kind, name, descriptor)
}

func (c client) write(frames ...[]byte) {
	c.t.Helper()
	c.renewPatience()
	if _, err := c.Write(bytes.Join(frames, nil)); err != nil {
		c.t.Fatal(err)
	}
}

func (c client) readFrame() ([]byte, error) {
	var whole []byte
	more := func(n int) error {
		whole = append(whole, make([]byte, n)...)
		_, err := io.ReadFull(c, whole[len(whole)-n:])
		return err
	}
	err := more(2)
	if err == nil {
		err = more(int(binary.BigEndian.Uint16(whole)) + 4)
	}
	if err == nil {
		err = more(int(binary.BigEndian.Uint32(whole[len(whole)-4:])))
	}
	return whole, err
}

// next skips heartbeats.
func (c client) next() []byte {
	c.t.Helper()
	c.renewPatience()
	for {
		got, err := c.readFrame()
		if err != nil {
			c.t.Fatalf("no next message: %v", err)
		}
		if !bytes.Equal(got, heartbeat) {
			return got
		}
	}
}

func (c client) expect(frames ...[]byte) {
	c.t.Helper()
	for _, want := range frames {
		if got := c.next(); !bytes.Equal(got, want) {
			c.t.Fatalf("got %.200q, want %.200q", got, want)
		}
	}
}

func (c client) skipTo(want []byte) {
	c.t.Helper()
	for got := c.next(); !bytes.Equal(got, want); {
		got = c.next()
	}
}

func (c client) expectError(code reason.Code) {
	c.t.Helper()
	got, _, _ := frame.Cut(c.next(), 0)
	if want := frame.Strings(string(code)); string(got.Type) != frame.Error || !bytes.HasPrefix(got.Data, want) || len(got.Data) <= len(want)+2 {
		c.t.Fatalf("got %q, want the error %s", got, code)
	}
}

func (c client) expectReset() {
	c.t.Helper()
	got, err := c.readFrame()
	for err == nil && bytes.Equal(got, heartbeat) {
		got, err = c.readFrame()
	}
	if !errors.Is(err, syscall.ECONNRESET) {
		c.t.Fatalf("got %.200q and %v, want a reset", got, err)
	}
}

func expectCount(t *testing.T, c *nodetest.Cluster, metric string, code reason.Code, want float64) {
	t.Helper()
	nodetest.Eventually(t, metric+" counts "+string(code), func() bool { return c.Metric(metric, "messenger", string(code)) >= want })
	if got := c.Metric(metric, "messenger", string(code)); got != want {
		t.Errorf("%s counts %s %v times, want %v", metric, code, got, want)
	}
}
