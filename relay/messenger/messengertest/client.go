// Package messengertest is a small Messenger client for tests.
package messengertest

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
)

// patience bounds every wait. It is long because only a failing test waits it out.
const patience = 60 * time.Second

// A Message is what a client receives.
type Message struct {
	Type string
	Data []byte
}

// A Client sends a heartbeat every second. Any goroutine may send; one at a time may receive.
type Client struct {
	conn    net.Conn
	input   []byte
	skipped []Message // came while Clients waited for its answer
}

// Dial connects and sends the name, which also joins the bus.
func Dial(addr, name string) (*Client, error) {
	conn, err := net.DialTimeout("tcp", addr, patience)
	if err != nil {
		return nil, err
	}
	c := &Client{conn: conn}
	if err := c.write(frame.Strings(name)); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	go func() {
		for c.Send(frame.Heartbeat, nil) == nil {
			time.Sleep(time.Second)
		}
	}()
	return c, nil
}

func (c *Client) write(bytes []byte) error {
	if err := c.conn.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	_, err := c.conn.Write(bytes)
	return err
}

// Send sends one message.
func (c *Client) Send(messageType string, data []byte) error {
	return c.write(frame.Append(nil, messageType, data))
}

// Listen asks for a type, or with a final star, for many. It is in force once a later Clients has returned.
func (c *Client) Listen(pattern string) error { return c.Send(frame.Listen, frame.Strings(pattern)) }

// Clients returns the names on the bus. The client listens to such lists from then on.
func (c *Client) Clients() (names []string, err error) {
	if err := errors.Join(c.Listen(frame.Clients), c.Send(frame.GetClients, nil)); err != nil {
		return nil, err
	}
	m, err := c.read()
	for ; err == nil && m.Type != frame.Clients; m, err = c.read() {
		c.skipped = append(c.skipped, m)
	}
	if err != nil {
		return nil, err
	}
	for rest := m.Data[min(4, len(m.Data)):]; len(rest) > 0; {
		name, used := frame.CutString(rest)
		if used == 0 {
			return nil, fmt.Errorf("the list of clients is cut short: %x", m.Data)
		}
		names, rest = append(names, string(name)), rest[used:]
	}
	return names, nil
}

// Receive returns the next message that is no heartbeat.
func (c *Client) Receive() (Message, error) {
	if len(c.skipped) == 0 {
		return c.read()
	}
	m := c.skipped[0]
	c.skipped = c.skipped[1:]
	return m, nil
}

func (c *Client) read() (Message, error) {
	if err := c.conn.SetReadDeadline(time.Now().Add(patience)); err != nil {
		return Message{}, err
	}
	for {
		f, length, fault := frame.Cut(c.input, 0)
		if !fault.IsZero() {
			return Message{}, fault
		}
		if length <= len(c.input) {
			c.input = c.input[length:]
			if string(f.Type) != frame.Heartbeat {
				return Message{Type: string(f.Type), Data: f.Data}, nil
			}
			continue
		}
		c.input = slices.Grow(c.input, 16<<10)
		n, err := c.conn.Read(c.input[len(c.input):cap(c.input)])
		if err != nil {
			return Message{}, err
		}
		c.input = c.input[:len(c.input)+n]
	}
}

// Close says goodbye and closes the connection.
func (c *Client) Close() error { return errors.Join(c.Send(frame.Disconnect, nil), c.conn.Close()) }
