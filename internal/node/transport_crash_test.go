package node_test

import (
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestACrashTellsClientsNothing(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 1)
	addr := c.Addr(0, node.GameListener)
	const connect = "\x00revision 3"

	tcp, err := net.Dial("tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	defer tcp.Close()
	_ = tcp.SetDeadline(time.Now().Add(nodetest.Patience))
	_, _ = io.WriteString(tcp, "\x00\x00\x0b"+connect)
	header := make([]byte, 2)
	_, _ = io.ReadFull(tcp, header)
	if _, err := io.ReadFull(tcp, make([]byte, header[1])); err != nil {
		t.Fatalf("no welcome on TCP: %v", err)
	}

	socket, _ := dialWebSocket(t, addr, "", "bluewing")
	_ = socket.Write(clienttest.Context(t), websocket.MessageBinary, []byte("\x00"+connect))
	if _, _, err := socket.Read(clienttest.Context(t)); err != nil {
		t.Fatalf("no welcome on WebSocket: %v", err)
	}

	post := func(path string, form url.Values) (string, error) {
		response, err := http.PostForm("http://"+addr+path, form)
		if err != nil {
			return "", err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		return string(body), err
	}
	id, _ := post("/init", url.Values{"version": {"revision 3"}})
	if welcome, err := post("/poll", url.Values{"id": {id}}); !strings.Contains(welcome, "Bobbin") {
		t.Fatalf("no welcome on long polling: %q, %v", welcome, err)
	}
	polled := make(chan error, 1)
	go func() {
		_, err := post("/poll", url.Values{"id": {id}})
		polled <- err
	}()

	c.Crash(0)
	if rest, _ := io.ReadAll(tcp); strings.Contains(string(rest), "shutting down") || strings.Contains(string(rest), "crash") {
		t.Errorf("the TCP client read %q", rest)
	}
	if _, message, err := socket.Read(clienttest.Context(t)); err == nil || websocket.CloseStatus(err) != -1 {
		t.Errorf("the WebSocket client read %q and %v", message, err)
	}
	if err := <-polled; err == nil {
		t.Error("the poll was answered")
	}
}
