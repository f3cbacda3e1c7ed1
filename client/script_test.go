package client_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/client/internal/wiretest"
)

// probe is the client's question "where am I?".
const probe = "12 01 ff"

// plainOffer is how a client that does not resume opens a connection.
const plainOffer = "00  a0 13 'Bobbin Go +channels'"

// A script plays the relay in literal bytes, over pipes and in synctest's time.
type script struct {
	t *testing.T
	// dials has the relay's end of each socket that the client opens.
	dials chan *socket
	// down is the addresses that refuse.
	down map[string]bool
	// resumable lets the client offer to resume.
	resumable bool
}

type socket struct {
	net.Conn
	t    *testing.T
	addr string
}

func scripted(t *testing.T, test func(*testing.T, *script)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) { test(t, &script{t: t, dials: make(chan *socket, 8), down: map[string]bool{}}) })
}

func (s *script) dial(_ context.Context, network, addr string) (net.Conn, error) {
	if s.down[addr] {
		return nil, fmt.Errorf("%s is down", addr)
	}
	near, far := net.Pipe()
	s.dials <- &socket{Conn: far, t: s.t, addr: network + " " + addr}
	return near, nil
}

// start dials in the background. There is no UDP unless the options have its address.
func (s *script) start(options client.Options) func() (*client.Client, error) {
	options.Dial, options.NoUDP = s.dial, options.UDPAddr == ""
	options.NoResume = !s.resumable
	return inBackground(func() (*client.Client, error) {
		c, err := client.Dial(s.t.Context(), "relay", options)
		if err == nil {
			s.t.Cleanup(c.Close)
		}
		return c, err
	})
}

// seated returns Bob, who has id 1, in channel 3 with its master Alice, who has id 0.
func (s *script) seated(options client.Options) (*client.Client, *client.Channel, *socket) {
	options.Name = "Bob"
	dialed := s.start(options)
	tcp := <-s.dials
	tcp.expect(plainOffer)
	tcp.admit("01 00")
	tcp.name("Bob")
	c := must(dialed())
	return c, s.enterRoom(c, tcp), tcp
}

func (s *script) enterRoom(c *client.Client, tcp *socket) *client.Channel {
	joined := inBackground(func() (*client.Channel, error) { return c.Join(s.t.Context(), "room", client.AutoClose) })
	tcp.expect("00 06 02 02 'room'")
	tcp.say("00 13 02 01 00 04 'Room' 03 00  00 00 01 05 'Alice'")
	clienttest.Expect[client.Joined](s.t, c)
	return must(joined())
}

func (s *socket) admit(id string) {
	s.t.Helper()
	s.expect("00 0b 00 'revision 3'")
	s.say("00 06 00 01" + id + "'hi'")
	s.expect("a0 09 'Bobbin Go'" + probe)
}

func (s *socket) name(name string) {
	s.t.Helper()
	s.expect(fmt.Sprintf("00 %02x 01 '%s'", 1+len(name), name))
	s.say(fmt.Sprintf("00 %02x 01 01 %02x '%s'", 3+len(name), len(name), name))
}

func (s *socket) expect(spelled string) {
	s.t.Helper()
	want := wiretest.Bytes(s.t, spelled)
	got := make([]byte, len(want))
	if _, err := io.ReadFull(s, got); err != nil || !bytes.Equal(got, want) {
		s.t.Fatalf("the client sent % x (%v), want %s", got, err, spelled)
	}
}

func (s *socket) say(spelled string) {
	s.t.Helper()
	if _, err := s.Write(wiretest.Bytes(s.t, spelled)); err != nil {
		s.t.Fatalf("say %s: %v", spelled, err)
	}
}

func (s *socket) notice(json string) {
	s.t.Helper()
	s.say(fmt.Sprintf("10 %02x ff '%s'", 1+len(json), json))
}

func inBackground[T any](work func() (T, error)) (wait func() (T, error)) {
	var value T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = work()
		done <- err
	}()
	return func() (T, error) {
		err := <-done
		return value, err
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// expectEvents compares the client's next events with the wanted ones, and wants no more.
func expectEvents(t *testing.T, c *client.Client, wanted ...client.Event) {
	t.Helper()
	for _, want := range wanted {
		if got := clienttest.Expect[client.Event](t, c); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %T%+v, want %T%+v", got, got, want, want)
		}
	}
	synctest.Wait()
	if len(c.Events()) > 0 {
		t.Fatalf("got the further event %+v", <-c.Events())
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}
