package lacewingtest

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"
)

// A Conn is a client on TCP or WebSocket. A message is a type byte and a body,
// given as for [Bytes]; the Conn adds and removes the framing.
type Conn struct {
	// ID is set by [Conn.Connect].
	ID ID
	// Socket is for writing bytes as they are, and Reader for reading them.
	Socket net.Conn
	Reader *bufio.Reader

	t         testing.TB
	webSocket bool
}

// Dial returns a TCP connection on which nothing has been sent.
func Dial(t testing.TB, addr string) *Conn {
	t.Helper()
	return DialFrom(t, nil, addr)
}

// DialFrom is [Dial] from a local address.
func DialFrom(t testing.TB, ip net.IP, addr string) *Conn {
	t.Helper()
	dialer := net.Dialer{Timeout: Patience}
	if ip != nil {
		dialer.LocalAddr = &net.TCPAddr{IP: ip}
	}
	socket, err := dialer.Dial("tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	return &Conn{Socket: socket, Reader: bufio.NewReader(socket), t: t}
}

// DialWebSocket returns a WebSocket connection on which no message has been sent.
func DialWebSocket(t testing.TB, addr string) *Conn {
	t.Helper()
	socket, early, handshake, err := ws.Dialer{Protocols: []string{"bluewing"}, Timeout: Patience}.Dial(t.Context(), "ws://"+addr+"/")
	if err != nil || handshake.Protocol != "bluewing" {
		t.Fatalf("the handshake gave the subprotocol %q and the error %v", handshake.Protocol, err)
	}
	t.Cleanup(func() { socket.Close() })
	if early == nil {
		early = bufio.NewReader(socket)
	}
	return &Conn{Socket: socket, Reader: early, t: t, webSocket: true}
}

// Connect completes the handshake, and returns c.
func (c *Conn) Connect() *Conn {
	c.t.Helper()
	if !c.webSocket {
		c.Write([]byte{0})
	}
	c.Send(`00 00 "revision 3"`)
	c.ID = idAt(c.ExpectPrefix("00 00 01"), 3)
	if !c.webSocket {
		c.Expect("c0")
	}
	return c
}

// Join takes a name and enters a channel, and returns the channel's id.
func (c *Conn) Join(name, channel string) ID {
	c.t.Helper()
	c.Send(`00 01 "%s"`, name)
	c.ExpectPrefix("00 01 01")
	c.Send(`00 02 00 "%s"`, channel)
	accepted := c.ExpectPrefix("00 02 01")
	return idAt(accepted, 5+int(accepted[4]))
}

// Write sends bytes as they are.
func (c *Conn) Write(data []byte) {
	c.t.Helper()
	_ = c.Socket.SetWriteDeadline(time.Now().Add(Patience))
	if _, err := c.Socket.Write(data); err != nil {
		c.t.Fatal(err)
	}
}

// Send sends one message.
func (c *Conn) Send(format string, args ...any) {
	c.t.Helper()
	c.Write(c.Frame(Bytes(format, args...)))
}

// Frame returns a message in the connection's framing.
func (c *Conn) Frame(message []byte) []byte {
	if c.webSocket {
		return ws.MustCompileFrame(ws.MaskFrame(ws.NewBinaryFrame(message)))
	}
	return Framed(message)
}

// Read returns the next message, a Ping included, or why there is none.
func (c *Conn) Read() ([]byte, error) {
	_ = c.Socket.SetReadDeadline(time.Now().Add(Patience))
	if c.webSocket {
		return wsutil.ReadServerBinary(struct {
			io.Reader
			io.Writer
		}{c.Reader, io.Discard})
	}
	var header [6]byte
	if _, err := io.ReadFull(c.Reader, header[:2]); err != nil {
		return nil, err
	}
	size := uint32(header[1])
	if size >= 0xfe {
		if _, err := io.ReadFull(c.Reader, header[2:4+2*(size-0xfe)]); err != nil {
			return nil, err
		}
		size = binary.LittleEndian.Uint32(header[2:])
	}
	message := append(header[:1:1], make([]byte, size)...)
	_, err := io.ReadFull(c.Reader, message[1:])
	return message, err
}

// Next returns the next message. It answers Pings on the way.
func (c *Conn) Next() []byte {
	c.t.Helper()
	for deadline := time.Now().Add(Patience); time.Now().Before(deadline); c.Send("90") {
		message, err := c.Read()
		if err != nil {
			c.t.Fatalf("client %d: %v", c.ID, err)
		}
		if message[0] != 0xb0 {
			return message
		}
	}
	c.t.Fatalf("client %d got nothing but Pings", c.ID)
	return nil
}

// Expect fails the test unless the next message is this one.
func (c *Conn) Expect(format string, args ...any) {
	c.t.Helper()
	if got, want := c.Next(), Bytes(format, args...); !bytes.Equal(got, want) {
		c.t.Fatalf("client %d got % .80x (%.80q), want % .80x", c.ID, got, got, want)
	}
}

// ExpectPrefix returns the next message, which must begin so.
func (c *Conn) ExpectPrefix(format string, args ...any) []byte {
	c.t.Helper()
	got, want := c.Next(), Bytes(format, args...)
	if !bytes.HasPrefix(got, want) {
		c.t.Fatalf("client %d got % .80x (%.80q), want it to begin % .80x", c.ID, got, got, want)
	}
	return got
}

// LastWords reads until the server closes the connection, and answers no Ping.
// It returns the last message, and on WebSocket the close code.
func (c *Conn) LastWords() (last []byte, closeCode int) {
	c.t.Helper()
	for {
		message, err := c.Read()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			c.t.Fatalf("client %d is still connected", c.ID)
		}
		if err != nil {
			closed, _ := errors.AsType[wsutil.ClosedError](err)
			return last, int(closed.Code)
		}
		last = message
	}
}
