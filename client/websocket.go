package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"

	"github.com/coder/websocket"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

const (
	subprotocol = "bluewing"
	// refusalSubprotocol asks Bobbin to refuse with a Connect denial, in place of an HTTP status.
	refusalSubprotocol = "bobbin"
)

var errTextMessage = errors.New("the relay sent a WebSocket text message")

// A webSocketLink is Lacewing on WebSocket.
type webSocketLink struct {
	conn *websocket.Conn
	// ctx ends on abort, which interrupts even a close handshake.
	ctx    context.Context
	cancel context.CancelFunc
}

func dialWebSocket(ctx context.Context, addr relayaddr.Addr, options Options, heard func()) (*webSocketLink, error) {
	dialWatched := func(_ context.Context, network, hostPort string) (net.Conn, error) {
		// The transport's own context would let the dial outlive the attempt.
		socket, err := options.Dial(ctx, network, hostPort)
		if err != nil {
			return nil, err
		}
		return watchedConn{socket, heard}, nil
	}
	transport := &http.Transport{DialContext: dialWatched, TLSClientConfig: tlsConfig(options.TLS, addr)}
	defer transport.CloseIdleConnections()
	dial := func(subprotocols ...string) (*websocket.Conn, *http.Response, error) {
		return websocket.Dial(ctx, addr.String(), &websocket.DialOptions{
			HTTPClient:   &http.Client{Transport: transport, CheckRedirect: refuseRedirect},
			HTTPHeader:   options.Header,
			Subprotocols: subprotocols,
		})
	}
	conn, response, err := dial(subprotocol, refusalSubprotocol) //nolint:bodyclose // Dial closes the body.
	if response != nil && response.StatusCode == http.StatusUnprocessableEntity {
		// A Bluewing server refuses any offer but its own subprotocol alone.
		conn, response, err = dial(subprotocol) //nolint:bodyclose // Dial closes the body.
	}
	if err != nil {
		return nil, withHTTPRefusal(err, response)
	}
	if conn.Subprotocol() != subprotocol {
		_ = conn.CloseNow()
		return nil, fmt.Errorf("the server does not speak the WebSocket subprotocol %s", subprotocol)
	}
	conn.SetReadLimit(int64(options.maxFrameBytes()))
	l := &webSocketLink{conn: conn}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l, nil
}

// withHTTPRefusal adds the reason from a response whose body is "code: text".
// Relays that do not know refusalSubprotocol refuse in that way.
func withHTTPRefusal(err error, response *http.Response) error {
	if response == nil || response.Body == nil {
		return err
	}
	body, _ := io.ReadAll(response.Body) // Dial has kept at most 1,024 bytes, in memory.
	parts := regexp.MustCompile(`^([a-z]+(?:_[a-z]+)+|draining): (\PC+)\n?$`).FindSubmatch(body)
	if parts == nil {
		return err
	}
	return fmt.Errorf("%w: %w", err, Reason{Code: string(parts[1]), Text: string(parts[2])})
}

// refuseRedirect keeps the token from going to a host that the caller did not name.
func refuseRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

func (l *webSocketLink) read() (wire.Frame, error) {
	kind, message, err := l.conn.Read(l.ctx)
	if closed, ok := errors.AsType[websocket.CloseError](err); ok {
		if closed.Reason == "" {
			return wire.Frame{}, io.EOF
		}
		return wire.Frame{}, Reason{Text: closed.Reason}
	}
	if errors.Is(err, websocket.ErrMessageTooBig) {
		return wire.Frame{}, fmt.Errorf("a message is %w: %w", wire.ErrTooLarge, err)
	}
	if err != nil {
		return wire.Frame{}, err
	}
	if kind != websocket.MessageBinary {
		return wire.Frame{}, errTextMessage
	}
	return wire.ParseWebSocket(message)
}

func (l *webSocketLink) write(f wire.Frame) error {
	return l.conn.Write(l.ctx, websocket.MessageBinary, f.WebSocket())
}

func (l *webSocketLink) flush() error { return nil }

func (l *webSocketLink) finish() { _ = l.conn.Close(websocket.StatusNormalClosure, "") }

func (l *webSocketLink) abort() {
	l.cancel()
	_ = l.conn.CloseNow()
}
