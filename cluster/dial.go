package cluster

import (
	"context"
	"errors"
	"net"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
	"github.com/bobbin-relay/bobbin/cluster/internal/rawtcp"
	"github.com/bobbin-relay/bobbin/cluster/internal/secret"
)

// windowBytes is the flow-control window. It is fixed, because gRPC tunes a
// window with pings, and a ping costs as much as a small batch.
const windowBytes = 4 << 20

// dial opens one stream on a connection of its own. It makes the TCP connection
// itself, because gRPC would hide a refusal behind its own retries.
func (n *Node) dial(ctx context.Context, to *linkpb.Identity, lossy bool) (*stream, error) {
	tcp, err := n.dialTCP(ctx, to)
	if err != nil {
		return nil, err
	}
	unused := make(chan net.Conn, 1)
	unused <- rawtcp.Wrap(tcp)
	close(unused)
	conn, err := n.newClient(to, grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) {
		if tcp, ok := <-unused; ok {
			return tcp, nil
		}
		return nil, net.ErrClosed
	}))
	if err != nil {
		tcp.Close()
		return nil, err
	}
	s := n.newStream(ctx, lossy)
	context.AfterFunc(s.ctx, func() {
		tcp.Close() // before conn, whose Close would wait for a silent node
		conn.Close()
	})
	timeout := time.AfterFunc(n.config.LinkTimeout/2, func() { s.end(errSilent) })
	defer timeout.Stop()
	s.batches, err = n.exchangeHellos(s.ctx, conn, to, lossy)
	if err != nil {
		s.end(err)
		return nil, err
	}
	return s, nil
}

func (n *Node) exchangeHellos(ctx context.Context, conn *grpc.ClientConn, to *linkpb.Identity, lossy bool) (batchStream, error) {
	batches, err := linkpb.NewLinkClient(conn).Exchange(ctx)
	if err != nil {
		return nil, err
	}
	// If Send fails, Recv says why.
	_ = batches.Send(&linkpb.Batch{Hello: &linkpb.Hello{From: n.identity.Load(), To: to.Id, Lossy: lossy}})
	_, err = batches.Recv()
	return batches, err
}

func (n *Node) newClient(to *linkpb.Identity, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	return grpc.NewClient("passthrough:///"+to.LinkAddress, append(options,
		grpc.WithTransportCredentials(credentials.NewTLS(secret.TLS(n.keys.Load))),
		grpc.WithNoProxy(),
		grpc.WithStaticStreamWindowSize(windowBytes),
		grpc.WithStaticConnWindowSize(windowBytes),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(MaxCallBytes)),
	)...)
}

func (n *Node) dialTCP(ctx context.Context, to *linkpb.Identity) (net.Conn, error) {
	dialer := net.Dialer{Timeout: n.config.heartbeatInterval()}
	return dialer.DialContext(ctx, "tcp", to.LinkAddress)
}

// probe checks that the link port is open. The node that does not dial uses it to
// notice a crash without waiting for the link timeout.
func (n *Node) probe(ctx context.Context, to *linkpb.Identity) error {
	tcp, err := n.dialTCP(ctx, to)
	if err != nil {
		return err
	}
	tcp.Close()
	return errNotDialled
}

// isGone reports whether err shows that the node's process has ended.
func isGone(err error) bool {
	return errors.Is(err, errGoodbye) || errors.Is(err, errConnectionRefused) || status.Code(err) == codes.NotFound
}

// isRejection reports whether err shows a wrong secret or version, which a retry cannot cure.
func isRejection(err error) bool {
	// gRPC keeps only the text of a TLS error.
	return status.Code(err) == codes.FailedPrecondition || strings.Contains(err.Error(), "cluster secret") ||
		strings.Contains(err.Error(), "bad certificate")
}
