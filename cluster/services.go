package cluster

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

// ErrUnreachable is the error of a call to a node that is, or goes, out of reach.
var ErrUnreachable = errors.New("the node is out of reach")

// A CallHandler answers calls to one service, each on a goroutine of its own.
// It may block until ctx ends. A caller on another node gets only the text of its error.
type CallHandler func(ctx context.Context, from NodeID, request []byte) ([]byte, error)

// A DatagramHandler takes the datagrams of one service. It must not block, and
// the payload is valid only during the call.
type DatagramHandler func(from NodeID, payload []byte)

// services are written before the node starts, and only read after.
type services struct {
	calls     map[string]CallHandler
	datagrams map[string]DatagramHandler
}

// HandleCall registers a service that other nodes can call. It must precede [Node.Start].
func (n *Node) HandleCall(service string, handler CallHandler) {
	if n.services.calls == nil {
		n.services.calls = map[string]CallHandler{}
	}
	n.services.calls[service] = handler
}

// HandleDatagram registers a service that takes datagrams. It must precede
// [Node.Start]. The name, of at most 255 bytes, travels with each datagram.
func (n *Node) HandleDatagram(service string, handler DatagramHandler) {
	if n.services.datagrams == nil {
		n.services.datagrams = map[string]DatagramHandler{}
	}
	n.services.datagrams[service] = handler
}

// SendDatagram queues a payload, given in parts, for another node's service.
// It copies the payload, never blocks, and reports whether it was queued.
// Datagrams may be lost, but never wait behind frames or calls.
func (n *Node) SendDatagram(to NodeID, service string, parts ...[]byte) bool {
	l := n.link(to)
	if l == nil {
		return false
	}
	s := l.lossy.current.Load()
	if s == nil {
		return false
	}
	var buf [32]byte // keeps a name of the usual length off the heap
	head := append(buf[:0], byte(len(service)))
	head = append(head, service...)
	return s.push(0, false, head, parts...)
}

func (s *services) receiveDatagram(from NodeID, frame []byte) error {
	if len(frame) == 0 || len(frame) <= int(frame[0]) {
		return errors.New("a datagram ends inside its service's name")
	}
	end := 1 + int(frame[0])
	// An unknown service is no error: nodes may differ, above all during an upgrade.
	if handler := s.datagrams[string(frame[1:end])]; handler != nil {
		handler(from, frame[end:])
	}
	return nil
}

func (s *services) answer(ctx context.Context, from NodeID, service string, request []byte) ([]byte, error) {
	handler := s.calls[service]
	if handler == nil {
		return nil, fmt.Errorf("the node does not serve %q", service)
	}
	return handler(ctx, from, request)
}

// Call asks a service of a node, which may be this one, and waits for the
// answer until ctx ends or the node goes out of reach. Concurrent calls have no order.
func (n *Node) Call(ctx context.Context, to NodeID, service string, request []byte) ([]byte, error) {
	if to == n.id {
		return n.services.answer(ctx, n.id, service, request)
	}
	if l := n.link(to); l != nil {
		if c := l.calls.Load(); c != nil {
			return c.call(ctx, &linkpb.CallRequest{From: uint32(n.id), To: uint32(to), Service: service, Body: request})
		}
	}
	return nil, ErrUnreachable
}

// An Answer is one node's part of [Node.CallAll].
type Answer struct {
	Member
	Body []byte
	Err  error
}

// CallAll asks a service of all [Node.Members] at once.
func (n *Node) CallAll(ctx context.Context, service string, request []byte) []Answer {
	members := n.Members()
	answers := make([]Answer, len(members))
	var calls sync.WaitGroup
	for i, m := range members {
		calls.Go(func() {
			body, err := n.Call(ctx, m.ID, service, request)
			answers[i] = Answer{Member: m, Body: body, Err: err}
		})
	}
	calls.Wait()
	return answers
}

// A callClient is the connection for calls to one node. It connects at the first
// call. It is replaced whenever the node comes back within reach, because after a
// partition the old socket may be in a long back-off.
type callClient struct {
	conn *grpc.ClientConn
	err  error
}

// callPingInterval detects a dead connection for calls. gRPC allows no shorter interval.
const callPingInterval = 10 * time.Second

func newCallClient(l *link) *callClient {
	retry := backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second}
	params := grpc.ConnectParams{Backoff: retry, MinConnectTimeout: l.node.config.LinkTimeout}
	conn, err := l.node.newClient(l.identity.Load(), grpc.WithConnectParams(params),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: callPingInterval, Timeout: callPingInterval}))
	return &callClient{conn: conn, err: err}
}

func (c *callClient) call(ctx context.Context, request *linkpb.CallRequest) ([]byte, error) {
	if c.err != nil {
		return nil, c.err
	}
	response, err := linkpb.NewLinkClient(c.conn).Call(ctx, request)
	switch code := status.Code(err); {
	case err == nil:
		return response.Body, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case code == codes.DeadlineExceeded: // the other node saw it first
		return nil, context.DeadlineExceeded
	case code == codes.Unavailable || code == codes.Canceled || code == codes.NotFound:
		return nil, ErrUnreachable
	}
	return nil, errors.New(status.Convert(err).Message())
}

// close does not wait, as gRPC may take seconds to close a connection to a silent node.
func (c *callClient) close() {
	if c.err == nil {
		go c.conn.Close()
	}
}
