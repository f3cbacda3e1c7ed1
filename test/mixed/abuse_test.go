//go:build soak

package mixed

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

// An abuse is one misbehaving client. It returns when ctx ends or the node closes the connection.
type abuse func(ctx context.Context, tb *clientTB, at addresses, id int)

func connect(ctx context.Context, tb *clientTB, at addresses) *lacewingtest.Conn {
	c := lacewingtest.Dial(tb, at(node.GameListener))
	stop := context.AfterFunc(ctx, func() { c.Socket.Close() })
	tb.Cleanup(func() { stop() })
	return c.Connect()
}

// stall never reads, while it and its neighbours fill their room.
func stall(ctx context.Context, tb *clientTB, at addresses, id int) {
	c := connect(ctx, tb, at)
	channel := c.Join(fmt.Sprint("staller", id), fmt.Sprint("stalled", id/12))
	message := lacewingtest.Framed(append(lacewingtest.Bytes("22 00 %v", channel), make([]byte, 6000)...))
	for pause(ctx, 100*time.Millisecond) {
		c.Write(message)
	}
}

// trickle sends most of a large message, slowly, and never its end.
func trickle(ctx context.Context, tb *clientTB, at addresses, _ int) {
	c := connect(ctx, tb, at)
	c.Write(lacewingtest.Bytes("12 ff 00 00 3f 00"))
	piece := make([]byte, 32<<10)
	for range 120 {
		c.Write(piece)
		if !pause(ctx, 500*time.Millisecond) {
			return
		}
	}
	<-ctx.Done()
}

// floodJoins asks for new channels without end.
func floodJoins(ctx context.Context, tb *clientTB, at addresses, id int) {
	c := connect(ctx, tb, at)
	c.Join(fmt.Sprint("joiner", id), fmt.Sprint("first", id))
	go func() { _, _ = io.Copy(io.Discard, c.Reader) }() // ends with the connection
	for n := 0; pause(ctx, time.Second); {
		var requests []byte
		for range 30 {
			n++
			requests = append(requests, lacewingtest.Framed(lacewingtest.Bytes(`00 02 00 "flood-%d-%d"`, id, n))...)
		}
		c.Write(requests)
	}
}

// sendNoise sends random bytes to every port for clients.
func sendNoise(ctx context.Context, tb *clientTB, at addresses, _ int) {
	noise := make([]byte, 1200)
	for _, port := range [][2]string{
		{"tcp", node.GameListener},
		{"tcp", node.MessengerListener},
		{"tcp", node.SocketyListener},
		{"udp", node.GameListener},
		{"udp", node.TelehashListener},
	} {
		conn, err := net.Dial(port[0], at(port[1]))
		tb.check(err)
		tb.Cleanup(func() { conn.Close() })
		for range 20 {
			rand.Read(noise)
			_, _ = conn.Write(noise) // the node may hang up
		}
	}
	pause(ctx, time.Second)
}

func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
