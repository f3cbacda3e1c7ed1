package balancer_test

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/balancer"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func listen(t *testing.T) *net.TCPListener {
	listener := must(net.Listen("tcp", "127.0.0.1:0")).(*net.TCPListener)
	_ = listener.SetDeadline(time.Now().Add(time.Minute))
	t.Cleanup(func() { listener.Close() })
	return listener
}

// connect returns both ends of a connection that must lead to the backend and carry data both ways.
func connect(t *testing.T, addr string, backend net.Listener) (client, server net.Conn) {
	t.Helper()
	client = must(net.Dial("tcp", addr))
	server = must(backend.Accept())
	for _, conn := range []net.Conn{client, server} {
		t.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		must(conn.Write([]byte{1}))
	}
	must(client.Read(make([]byte, 1)))
	must(server.Read(make([]byte, 1)))
	return client, server
}

func TestBackendsTakeTurnsAndOneThatRefusesIsPassedOver(t *testing.T) {
	t.Parallel()
	first, second := listen(t), listen(t)
	b := must(balancer.Start(first.Addr().String(), second.Addr().String()))
	defer b.Close()
	connect(t, b.Addr(), first)
	connect(t, b.Addr(), second)
	connect(t, must(b.ListenFor(second.Addr().String())), second)
	first.Close()
	client, server := connect(t, b.Addr(), second)
	server.Close()
	if _, err := client.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("after the backend has closed, a read gives %v", err)
	}
}

func TestAnOutageSilencesOldAndNewConnectionsForGood(t *testing.T) {
	t.Parallel()
	expectSilence := func(what string, conn net.Conn) {
		_ = conn.SetReadDeadline(time.Now().Add(200 * time.Millisecond))
		if n, err := conn.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%s reads %d bytes and %v", what, n, err)
		}
	}
	backend := listen(t)
	b := must(balancer.Start(backend.Addr().String()))
	defer b.Close()
	client, server := connect(t, b.Addr(), backend)
	end := b.BeginOutage()
	must(server.Write([]byte{2}))
	expectSilence("the client", client)
	late := must(net.Dial("tcp", b.Addr()))
	defer late.Close()
	_ = backend.SetDeadline(time.Now().Add(200 * time.Millisecond))
	if _, err := backend.Accept(); err == nil {
		t.Error("a new connection gets through the outage")
	}
	end()
	must(client.Write([]byte{2}))
	client.Close()
	expectSilence("the backend", server)

	fresh := listen(t)
	connect(t, must(b.ListenFor(fresh.Addr().String())), fresh)
}
