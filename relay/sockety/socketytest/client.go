// Package socketytest is a Sockety client for tests. It reads only when asked
// to, and fails its test on any packet that is malformed or out of state.
package socketytest

import (
	"io"
	"net"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// patience is long because only a failing test waits it out.
const patience = 60 * time.Second

// A Client is one connection, which ends with the test. One goroutine may send while another receives.
type Client struct {
	// FileSink, if set, takes the content of received files in place of their [Message].
	FileSink io.Writer

	t    testing.TB
	conn net.Conn

	lanes    int
	deadline time.Time
	decoder  packet.Decoder
	buffer   []byte
	input    []byte
	arriving map[int]*Message
	begun    []*Message
	inbox    []*Message
}

// Dial connects to a Sockety listener.
func Dial(t testing.TB, addr string) *Client {
	t.Helper()
	conn, err := net.DialTimeout("tcp", addr, patience)
	if err != nil {
		t.Fatal(err)
	}
	return New(t, conn, packet.MaxLanes)
}

// New sends the header of a client that reads so many multiplexed channels.
func New(t testing.TB, conn net.Conn, channels int) *Client {
	t.Helper()
	c := &Client{t: t, conn: conn, lanes: channels, buffer: make([]byte, 32<<10), arriving: map[int]*Message{}}
	t.Cleanup(c.Close)
	c.Write(packet.AppendHello(nil, channels))
	return c
}

// Enter dials, takes a name and joins a channel.
func Enter(t testing.TB, addr, name, channel string) *Client {
	t.Helper()
	c := Dial(t, addr)
	c.Do("relay.name", name)
	c.Do("relay.join", channel)
	return c
}

// Close ends the connection.
func (c *Client) Close() { c.conn.Close() }

// Write sends bytes as they are.
func (c *Client) Write(packets []byte) {
	c.t.Helper()
	if err := c.write(packets); err != nil {
		c.t.Fatalf("write to the relay: %v", err)
	}
}

func (c *Client) write(packets []byte) error {
	if err := c.conn.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	_, err := c.conn.Write(packets)
	return err
}

// Send sends a message that expects no reply.
func (c *Client) Send(action, payload string) {
	c.t.Helper()
	c.Write(packet.AppendWhole(nil, packet.Header{ID: packet.NewID(), Action: action}, []byte(payload)))
}

// Ask sends a message that expects a reply, and does not wait for it.
func (c *Client) Ask(action, payload string) ID {
	c.t.Helper()
	h := packet.Header{ID: packet.NewID(), Action: action, ExpectsReply: true}
	c.Write(packet.AppendWhole(nil, h, []byte(payload)))
	return h.ID
}

// Do fails the test unless a message is answered with Fast Reply 0.
func (c *Client) Do(action, payload string) {
	c.t.Helper()
	if reply := c.Reply(c.Ask(action, payload)); !reply.IsFastReply || reply.Code != 0 {
		c.t.Fatalf("%s was answered with %v, after %v", action, reply, c.inbox)
	}
}

// SendFile sends a message with one file, which expects a reply. It returns an
// error and does not fail the test, so that it can have a goroutine of its own.
func (c *Client) SendFile(action, name string, size int64, content io.Reader) (ID, error) {
	h := packet.Header{ID: packet.NewID(), Action: action, ExpectsReply: true, Files: []packet.File{{Name: name, Size: size}}}
	packets, piece := packet.AppendHeader(nil, &h), make([]byte, 64<<10)
	for left := size; left > 0; packets = packets[:0] {
		read, err := io.ReadFull(content, piece[:min(left, int64(len(piece)))])
		if err != nil {
			return h.ID, err
		}
		packets = packet.AppendFile(packets, 0, piece[:read])
		if err := c.write(packets); err != nil {
			return h.ID, err
		}
		left -= int64(read)
	}
	return h.ID, c.write(packet.AppendFileEnd(packets, 0))
}
