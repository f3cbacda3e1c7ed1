package load

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strconv"
)

type nats struct {
	*player
	publish string // what precedes each payload that is sent
	deliver string // and each that is received
	partial []byte // of the stream inside WebSocket frames
	scratch []byte // only on the goroutine that sends
	ponged  bool
	seated  chan struct{}
}

func (n *nats) enter(ctx context.Context) error {
	size := strconv.Itoa(PayloadBytes) + "\r\n"
	n.publish, n.deliver = "PUB "+n.room.name+" "+size, "MSG "+n.room.name+" 0 "+size
	hello := []byte(`CONNECT {"verbose":false,"echo":false,"protocol":1}` + "\r\n")
	for id, subject := range append([]string{n.room.name}, n.idle...) {
		hello = fmt.Appendf(hello, "SUB %s %d\r\n", subject, id)
	}
	feed := n.feed
	if n.addr.WebSocket {
		feed = n.feedWebSocket
	}
	if err := n.connect(ctx, feed); err != nil {
		return err
	}
	n.write(n.stream, n.appendStream(nil, append(hello, "PING\r\n"...)))
	return await(ctx, n.seated)
}

func (n *nats) appendMessage(dst []byte, s stamp) []byte {
	n.scratch = s.append(append(n.scratch[:0], n.publish...))
	n.scratch = append(n.scratch, "\r\n"...)
	return n.appendStream(dst, n.scratch)
}

// appendStream appends protocol text, in frames if the connection is a WebSocket.
func (n *nats) appendStream(dst, text []byte) []byte {
	if !n.addr.WebSocket {
		return append(dst, text...)
	}
	for part := range slices.Chunk(text, maxShortFrame) {
		dst = appendWebSocket(dst, nil, part)
	}
	return dst
}

// feedWebSocket joins the frames' payloads, since a frame may end anywhere in the protocol's text.
func (n *nats) feedWebSocket(data []byte) (consumed int) {
	for {
		payload, size := nextWebSocket(data[consumed:])
		if size == 0 || len(n.partial) > maxPending {
			return consumed
		}
		consumed += size
		n.partial = append(n.partial, payload...)
		n.partial = slices.Delete(n.partial, 0, n.feed(n.partial))
	}
}

func (n *nats) feed(data []byte) (consumed int) {
	for {
		rest, header := data[consumed:], len(n.deliver)
		if len(rest) >= header && string(rest[:header]) == n.deliver {
			size := header + PayloadBytes + len("\r\n")
			if len(rest) < size {
				return consumed
			}
			n.game.tally.deliver(n.player, rest[header:][:PayloadBytes])
			consumed += size
			continue
		}
		line, _, whole := bytes.Cut(rest, []byte("\r\n"))
		if !whole {
			return consumed
		}
		consumed += len(line) + len("\r\n")
		n.handleLine(line)
	}
}

func (n *nats) handleLine(line []byte) {
	switch verb, _, _ := bytes.Cut(line, []byte(" ")); string(verb) {
	case "INFO":
	case "PING":
		n.answer(n.appendStream(nil, []byte("PONG\r\n")))
	case "PONG":
		if !n.ponged {
			n.ponged = true
			close(n.seated)
		}
	default:
		n.fail(fmt.Errorf("the server says %.200q", line))
	}
}
