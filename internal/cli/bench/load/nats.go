package load

import (
	"bytes"
	"context"
	"fmt"
	"strconv"
)

type nats struct {
	*player
	publish string // what precedes each payload that is sent
	deliver string // and each that is received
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
	if err := n.connect(ctx, n.feed); err != nil {
		return err
	}
	n.write(n.stream, append(hello, "PING\r\n"...))
	return await(ctx, n.seated)
}

func (n *nats) appendMessage(dst []byte, s stamp) []byte {
	return append(s.append(append(dst, n.publish...)), "\r\n"...)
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
		n.answer([]byte("PONG\r\n"))
	case "PONG":
		if !n.ponged {
			n.ponged = true
			close(n.seated)
		}
	default:
		n.fail(fmt.Errorf("the server says %.200q", line))
	}
}
