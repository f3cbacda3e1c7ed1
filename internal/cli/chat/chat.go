// Package chat is `bobbin chat`: a channel in the terminal, or in a pipe.
package chat

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/client"
)

const (
	reconnectFor  = time.Minute
	retryInterval = 100 * time.Millisecond
	// leaveTimeout lets a rate-limited relay work through what a pipe has sent.
	leaveTimeout = 5 * time.Minute
)

// errQuit ends a chat that went well.
var errQuit = errors.New("quit")

// Options say where to chat.
type Options struct {
	Addr, Channel string
	// Client must have a Timeout, which also bounds each request.
	Client client.Options
	// Subchannel is the one to send on and to show.
	Subchannel uint8
	// All shows every subchannel.
	All bool
	// Follow keeps the chat open when the input ends.
	Follow bool
}

type chat struct {
	options Options
	console *console
	client  *client.Client
	channel *client.Channel
	leaving atomic.Bool
	unsent  atomic.Int64
}

// Run sends each line of in to the channel, until the input or ctx ends. The
// others' messages go to out, and all else to notes.
func Run(ctx context.Context, options Options, in io.Reader, out, notes io.Writer) error {
	c := &chat{options: options, console: newConsole(in, out, notes)}
	return c.run(ctx)
}

func (c *chat) run(ctx context.Context) error {
	if err := c.connect(ctx); err != nil {
		return err
	}
	defer c.client.Close()
	restore, err := c.console.open()
	if err != nil {
		return err
	}
	defer restore()

	running, stop := context.WithCancelCause(ctx)
	shown := make(chan struct{})
	go func() {
		defer close(shown)
		stop(c.showEvents())
	}()
	// A read cannot be interrupted, so nothing waits for this goroutine.
	go func() {
		// After ErrLeft, showEvents reports the reason.
		if err := c.sendInput(running); err != nil && !errors.Is(err, client.ErrLeft) {
			stop(err)
		}
	}()
	<-running.Done()
	c.client.Close()
	<-shown
	if err := context.Cause(running); ctx.Err() == nil && !errors.Is(err, errQuit) {
		return err
	}
	return nil
}

func (c *chat) connect(ctx context.Context) (err error) {
	options := c.options.Client
	options.NoUDP = true
	options.ReconnectFor = reconnectFor
	c.client, err = client.Dial(ctx, c.options.Addr, options)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, options.Timeout)
	defer cancel()
	c.channel, err = c.client.Join(ctx, c.options.Channel)
	if err != nil {
		c.client.Close()
	}
	return err
}

// showEvents returns when the client has ended or left the channel.
func (c *chat) showEvents() error {
	for event := range c.client.Events() {
		switch e := event.(type) {
		case client.Received:
			if c.options.All || e.Channel == nil || e.Channel == c.channel && e.Subchannel == c.options.Subchannel {
				if err := c.console.show(formatMessage(e, c.options.All)); err != nil {
					return err
				}
			}
		case client.Refused:
			c.unsent.Add(1)
			c.console.note("a line was not sent: " + e.Reason.Error())
		case client.Left:
			if e.Channel == c.channel {
				return c.outcome(e.Reason)
			}
		default:
			// A piped chat resumes, but does not start anew: lines may have been lost, and a script should fail then.
			if lost, ok := event.(client.Disconnected); ok && !c.console.interactive() && !c.options.Follow {
				return lost.Err
			}
			if note := formatNote(event, c.client.Name()); note != "" {
				c.console.note(note)
			}
		}
	}
	return c.client.Err()
}

func (c *chat) outcome(whyLeft client.Reason) error {
	switch {
	case !c.leaving.Load() || whyLeft != client.Reason{}:
		return fmt.Errorf("removed from %q: %w", c.channel.Name(), whyLeft)
	case c.unsent.Load() > 0:
		return errors.New("not every line was sent")
	}
	return errQuit
}

// sendInput returns nil if the chat goes on without input.
func (c *chat) sendInput(ctx context.Context) error {
	for number := 1; ; number++ {
		line, err := c.console.readLine()
		switch {
		case errors.Is(err, errLineTooLong):
			c.unsent.Add(1)
			c.console.note(fmt.Sprintf("line %d was not sent: %v", number, err))
		case errors.Is(err, io.EOF):
			return c.finish(ctx)
		case err != nil:
			return fmt.Errorf("read the input: %w", err)
		default:
			if err := c.handle(ctx, line); err != nil {
				return err
			}
		}
	}
}

func (c *chat) finish(ctx context.Context) error {
	switch {
	case c.console.interactive():
		return errQuit
	case c.options.Follow:
		return nil
	}
	// The relay answers a leave only after all that was sent before it.
	ctx, cancel := context.WithTimeout(ctx, leaveTimeout)
	defer cancel()
	c.leaving.Store(true)
	return c.channel.Leave(ctx)
}

func (c *chat) handle(ctx context.Context, line string) error {
	switch {
	case line == "":
		return nil
	case !c.console.interactive():
		return c.sendWhenConnected(ctx, line)
	}
	ctx, cancel := context.WithTimeout(ctx, c.options.Client.Timeout)
	defer cancel()
	err := c.runCommand(ctx, line)
	if err != nil && !errors.Is(err, errQuit) {
		c.console.note(err.Error())
		return nil
	}
	return err
}

func (c *chat) sendWhenConnected(ctx context.Context, line string) error {
	for {
		err := c.channel.Send(ctx, client.Text(c.options.Subchannel, line))
		if !errors.Is(err, client.ErrDisconnected) || c.client.Err() != nil {
			return err
		}
		time.Sleep(retryInterval)
	}
}
