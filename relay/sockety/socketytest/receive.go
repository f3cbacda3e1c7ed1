package socketytest

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// An ID is the UUID of a message.
type ID = packet.ID

// A Message is a message, a Response, a Fast Reply or a Go Away, as received.
type Message struct {
	packet.Header
	Payload, Stream []byte
	// Contents are those of the header's Files.
	Contents [][]byte

	// A Fast Reply has a Parent and a Code.
	IsFastReply       bool
	Code              int
	IsGoAway, Aborted bool
}

func (m *Message) String() string {
	if m.IsFastReply {
		return fmt.Sprint("Fast Reply ", m.Code)
	}
	return fmt.Sprintf("%.80q with %.200q", m.Action, m.Payload)
}

// Receive returns the next message to be complete.
func (c *Client) Receive() *Message {
	c.t.Helper()
	return c.await(&c.inbox, func(*Message) bool { return true })
}

// Expect fails the test unless the next message has this action and payload.
func (c *Client) Expect(action, payload string) *Message {
	c.t.Helper()
	m := c.Receive()
	if m.IsFastReply || m.Action != action || string(m.Payload) != payload {
		c.t.Fatalf("got %v, want %.80q with %.200q", m, action, payload)
	}
	return m
}

// Reply returns the answer to a message, and leaves what came before it for Receive.
func (c *Client) Reply(id ID) *Message {
	c.t.Helper()
	return c.await(&c.inbox, func(m *Message) bool { return (m.IsFastReply || m.IsResponse) && m.Parent == id })
}

// Begun returns the next message with files or a stream as soon as its header
// is there. Later reads fill it in, and Receive returns it again.
func (c *Client) Begun() *Message {
	c.t.Helper()
	return c.await(&c.begun, func(*Message) bool { return true })
}

// Unfinished returns how many messages have begun and not ended, in what has been read.
func (c *Client) Unfinished() int { return len(c.arriving) }

// Rest waits for the relay to end the connection, and returns the messages not yet received.
func (c *Client) Rest() []*Message {
	c.t.Helper()
	for c.extendPatience(); ; {
		if err := c.step(); errors.Is(err, os.ErrDeadlineExceeded) {
			c.t.Fatalf("the connection is still open, after %v", c.inbox)
		} else if err != nil {
			return c.inbox
		}
	}
}

func (c *Client) await(queue *[]*Message, wanted func(*Message) bool) *Message {
	c.t.Helper()
	c.extendPatience()
	for seen := 0; ; seen++ {
		for seen == len(*queue) {
			if err := c.step(); err != nil {
				c.t.Fatalf("read from the relay: %v, after %v", err, c.inbox)
			}
		}
		if m := (*queue)[seen]; wanted(m) {
			*queue = slices.Delete(*queue, seen, seen+1)
			return m
		}
	}
}

// extendPatience begins a wait, or follows progress. A heartbeat is none: the relay's never stop.
func (c *Client) extendPatience() { c.deadline = time.Now().Add(patience) }

// step takes one event, and returns only the connection's errors.
func (c *Client) step() error {
	if len(c.input) == 0 {
		if err := c.conn.SetReadDeadline(c.deadline); err != nil {
			return err
		}
		read, err := c.conn.Read(c.buffer)
		c.input = c.buffer[:read]
		if read == 0 {
			return err
		}
	}
	e, rest, err := c.decoder.Next(c.input)
	c.input = rest
	if err != nil || e.Lane >= c.lanes {
		c.t.Fatalf("the relay sent a bad packet on channel %d: %v", e.Lane, err)
	}
	switch {
	case e.Kind == packet.FastReply:
		c.inbox = append(c.inbox, &Message{Header: packet.Header{Parent: e.Parent}, IsFastReply: true, Code: e.Code})
	case e.Kind == packet.GoAway:
		c.inbox = append(c.inbox, &Message{IsGoAway: true})
	case e.Kind >= packet.Begin:
		c.extendPatience()
		c.assemble(&e)
	}
	return nil
}

func (c *Client) assemble(e *packet.Event) {
	m := c.arriving[e.Lane]
	switch e.Kind {
	case packet.Begin:
		m = &Message{Header: *e.Header, Contents: make([][]byte, len(e.Header.Files))}
		c.arriving[e.Lane] = m
		if m.HasAttachments() {
			c.begun = append(c.begun, m)
		}
	case packet.Data:
		m.Payload = append(m.Payload, e.Content...)
	case packet.StreamData:
		m.Stream = append(m.Stream, e.Content...)
	case packet.FileData:
		if c.FileSink == nil {
			m.Contents[e.File] = append(m.Contents[e.File], e.Content...)
		} else if _, err := c.FileSink.Write(e.Content); err != nil {
			c.t.Fatalf("keep a file's content: %v", err)
		}
	case packet.Abort:
		m.Aborted = true
	}
	if e.Last {
		c.inbox = append(c.inbox, m)
		delete(c.arriving, e.Lane)
	}
}
