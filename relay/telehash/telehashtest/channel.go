package telehashtest

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"time"

	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/reliable"
)

// maxUnread is where a channel stops acknowledging, or drops if it is unreliable.
const maxUnread = 1 << 16

// A Request asks for a seat in one of the relay's channels.
type Request struct {
	Channel string `json:"channel"`
	Name    string `json:"name,omitempty"`
	Token   string `json:"token,omitempty"`
	// Unreliable channels send blasts.
	Unreliable bool `json:"-"`
}

// A Message is a packet's content.
type Message struct {
	// App is the JSON of "_", or empty.
	App  string
	Body []byte
	// From is zero for the relay and its backends.
	From uint16
	// Direct says that the message is for this client alone.
	Direct bool
	// Notice is the kind of the relay's notice, such as "peer_joined", or empty for a message.
	Notice string
}

// A Channel is a "_relay" channel.
type Channel struct {
	// PeerID is the client's id in the relay.
	PeerID uint16

	client  *Client
	id      uint32
	changed chan struct{}

	// The client's lock guards the rest.
	stream   *reliable.Stream
	answered bool
	ending   bool
	unread   []Message
	err      error
}

// Join returns once the relay has seated the client. A refusal's error begins with its reason code.
func (c *Client) Join(ctx context.Context, request Request) (*Channel, error) {
	ch := &Channel{client: c, changed: make(chan struct{}, 1)}
	first := packet.Frame{Type: "_relay", App: jsontext.Of(request)}
	c.mu.Lock()
	c.lastID += 2
	ch.id, c.channels[c.lastID] = c.lastID, ch
	if !request.Unreliable {
		ch.stream = new(reliable.Stream)
	}
	c.mu.Unlock()

	if !request.Unreliable {
		ch.send(first)
	} else if err := repeat(ctx, ch.changed, func() { ch.send(first) }); err != nil {
		return nil, err
	}
	welcome, err := ch.Next(ctx)
	if err != nil {
		return nil, err
	}
	var self struct{ ID uint16 }
	err = json.Unmarshal([]byte(welcome.App), &self)
	ch.PeerID = self.ID
	return ch, err
}

// Send sends the JSON of "_", which may be empty, and a body.
func (ch *Channel) Send(app string, body []byte) {
	f := packet.Frame{Body: append([]byte(nil), body...)}
	if app != "" {
		f.App = []byte(app)
	}
	ch.send(f)
}

// End leaves the channel after all that was sent. Next then ends with [io.EOF].
func (ch *Channel) End() { ch.send(packet.Frame{End: true}) }

func (ch *Channel) send(f packet.Frame) {
	ch.client.mu.Lock()
	defer ch.client.mu.Unlock()
	if ch.err != nil {
		return
	}
	ch.ending = ch.ending || f.End
	if ch.stream == nil {
		ch.client.write(ch.id, f)
	} else {
		ch.stream.Send(f)
	}
	ch.advance(0)
}

// Receive returns the next message, passing over notices.
func (ch *Channel) Receive(ctx context.Context) (Message, error) {
	for {
		if m, err := ch.Next(ctx); err != nil || m.Notice == "" {
			return m, err
		}
	}
}

// Next returns the next message or notice, and after the last one why the channel closed.
func (ch *Channel) Next(ctx context.Context) (Message, error) {
	for {
		if m, ok, err := ch.pop(); ok || err != nil {
			return m, err
		}
		select {
		case <-ch.changed:
		case <-ctx.Done():
			return Message{}, ctx.Err()
		}
	}
}

func (ch *Channel) pop() (m Message, ok bool, err error) {
	ch.client.mu.Lock()
	defer ch.client.mu.Unlock()
	if len(ch.unread) == 0 {
		return m, false, ch.err
	}
	m, ch.unread = ch.unread[0], ch.unread[1:]
	return m, true, nil
}

func (ch *Channel) receive(f packet.Frame) {
	ch.answered = true
	switch {
	case f.Err != "":
		ch.fail(errors.New(f.Err))
	case ch.stream != nil:
		if err := ch.stream.Receive(f, true); err != nil {
			ch.fail(err)
		}
	case len(ch.unread) < maxUnread:
		ch.keep(f)
	}
}

func (ch *Channel) advance(elapsed time.Duration) {
	unacknowledged := 0
	if ch.stream != nil {
		for len(ch.unread) < maxUnread && ch.stream.Readable() {
			f, _ := ch.stream.Next()
			ch.keep(f)
		}
		if err := ch.stream.Tick(elapsed); err != nil {
			ch.fail(err)
		}
		ch.stream.Flush(func(f packet.Frame) { ch.client.write(ch.id, f) })
		unacknowledged, _ = ch.stream.Queued()
	}
	if ch.ending && unacknowledged == 0 {
		ch.fail(io.EOF)
	}
}

func (ch *Channel) keep(f packet.Frame) {
	m := Message{App: string(f.App), Body: f.Body, Direct: f.Other.Truthy("direct")}
	_ = json.Unmarshal(f.Other["from"], &m.From) // absent from the relay's own
	app, _ := packet.ParseFields(f.App)
	m.Notice, _ = app.Text("relay")
	ch.unread = append(ch.unread, m)
	signal(ch.changed)
}

func (ch *Channel) fail(err error) {
	ch.err = err
	delete(ch.client.channels, ch.id)
	signal(ch.changed)
}
