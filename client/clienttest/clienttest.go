// Package clienttest shortens tests that use real clients. Its helpers fail
// the test, so call them from the test's goroutine.
package clienttest

import (
	"cmp"
	"context"
	"errors"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
)

// Patience is how long a helper waits. It is long because only a failing test waits it out.
const Patience = 60 * time.Second

const (
	// eventQueue lets a test send plenty before it reads.
	eventQueue    = 1 << 15
	blastInterval = 50 * time.Millisecond
)

// Context returns a context that ends after [Patience], or with the test.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}

// Dial returns a client that ends with the test.
func Dial(t testing.TB, addr string, options client.Options) *client.Client {
	t.Helper()
	options.Timeout = cmp.Or(options.Timeout, Patience)
	options.SilenceTimeout = cmp.Or(options.SilenceTimeout, Patience)
	options.EventQueue = cmp.Or(options.EventQueue, eventQueue)
	c, err := client.Dial(t.Context(), addr, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

// Join dials, takes a name and enters a channel.
func Join(t testing.TB, addr, name, channel string, flags ...client.JoinFlag) (*client.Client, *client.Channel) {
	t.Helper()
	c := Dial(t, addr, client.Options{Name: name})
	return c, Enter(t, c, channel, flags...)
}

// Enter joins a channel, and reads the events up to and including its Joined.
func Enter(t testing.TB, c *client.Client, channel string, flags ...client.JoinFlag) *client.Channel {
	t.Helper()
	ch, err := c.Join(Context(t), channel, flags...)
	if err != nil {
		t.Fatal(err)
	}
	AwaitThat(t, c, func(e client.Joined) bool { return e.Channel == ch })
	return ch
}

// Send sends a reliable message to a channel.
func Send(t testing.TB, ch *client.Channel, m client.Message) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	if err := ch.Send(ctx, m); err != nil {
		t.Fatal(err)
	}
}

// Expect returns the next event, which must be an E. With [client.Event] for E, any will do.
func Expect[E client.Event](t testing.TB, c *client.Client) E {
	t.Helper()
	return await(t, c, nil, func(e client.Event) (E, bool) {
		t.Helper()
		wanted, ok := e.(E)
		if !ok {
			t.Fatalf("%q got %T%+v, want a %T", c.Name(), e, e, wanted)
		}
		return wanted, true
	})
}

// Await returns the next E, and skips other events.
func Await[E client.Event](t testing.TB, c *client.Client) E {
	t.Helper()
	return AwaitThat(t, c, func(E) bool { return true })
}

// AwaitThat returns the next E that matches, and skips other events.
func AwaitThat[E client.Event](t testing.TB, c *client.Client, matches func(E) bool) E {
	t.Helper()
	return await(t, c, nil, func(e client.Event) (E, bool) {
		wanted, ok := e.(E)
		return wanted, ok && matches(wanted)
	})
}

// Message returns the next reliable message, and skips blasts and other events.
func Message(t testing.TB, c *client.Client) client.Received {
	t.Helper()
	return AwaitThat(t, c, func(m client.Received) bool { return !m.Blast })
}

// ExpectText is [Message] for one that must have this text.
func ExpectText(t testing.TB, c *client.Client, text string) client.Received {
	t.Helper()
	m := Message(t, c)
	if m.Text() != text {
		t.Fatalf("%q got the message %q, want %q", c.Name(), m.Text(), text)
	}
	return m
}

// BlastUntilReceived repeats a blast, which may be lost, until the receiver has it. It skips other events.
func BlastUntilReceived(t testing.TB, from *client.Channel, to *client.Client, m client.Message) client.Received {
	t.Helper()
	blast := func() {
		if err := from.Blast(m); err != nil {
			t.Fatal(err)
		}
	}
	return await(t, to, blast, func(e client.Event) (client.Received, bool) {
		got, ok := e.(client.Received)
		return got, ok && got.Subchannel == m.Subchannel && got.Text() == m.Text()
	})
}

// Ended skips all events, and returns why the client ended.
func Ended(t testing.TB, c *client.Client) error {
	t.Helper()
	for deadline := time.After(Patience); ; {
		select {
		case _, open := <-c.Events():
			if !open {
				return c.Err()
			}
		case <-deadline:
			t.Fatalf("%q is still connected", c.Name())
		}
	}
}

// Refused fails the test unless err holds a [client.Reason] with this code.
func Refused[Code ~string](t testing.TB, err error, code Code) {
	t.Helper()
	if why, ok := errors.AsType[client.Reason](err); !ok || why.Code != string(code) {
		t.Fatalf("got the error %v with the code %q, want the code %q", err, why.Code, code)
	}
}

// await reads events until pick takes one. It calls repeat, if given, at once and then at intervals.
func await[E any](t testing.TB, c *client.Client, repeat func(), pick func(client.Event) (E, bool)) E {
	t.Helper()
	var again <-chan time.Time
	if repeat != nil {
		again = time.Tick(blastInterval)
		repeat()
	}
	for deadline := time.After(Patience); ; {
		select {
		case e, open := <-c.Events():
			if !open {
				t.Fatalf("%q ended while waiting for a %T: %v", c.Name(), *new(E), c.Err())
			}
			if picked, ok := pick(e); ok {
				return picked
			}
		case <-again:
			repeat()
		case <-deadline:
			t.Fatalf("%q gave up waiting for a %T", c.Name(), *new(E))
		}
	}
}
