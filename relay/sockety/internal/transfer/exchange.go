// Package transfer carries Sockety's files and streams beside a channel's log.
//
// The log has only a transfer's header. The sender's node cuts the content into
// chunks, which it holds in an [Upload]. Each node with receivers pulls them one
// at a time, and pulls the next once all its receivers have taken the
// last. That gives flow control: an upload keeps what some node has yet to pull, and
// a [Sender] that keeps too much is no longer read. No other node takes part.
package transfer

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const pullService = "sockety.pull"

// A Network reaches the nodes, this one included. [cluster.Node] is the real one.
type Network interface {
	Call(ctx context.Context, to cluster.NodeID, service string, request []byte) ([]byte, error)
	HandleCall(service string, handler cluster.CallHandler)
}

// Config describes an [Exchange].
type Config struct {
	Network Network
	// ChunkBytes is about how much of a transfer moves at once.
	ChunkBytes int
	// StallTimeout is how long a receiver may fall behind, or a node be out of reach.
	StallTimeout time.Duration
	// Strict ends a broken transfer with Abort, and lets a Response carry a stream.
	Strict bool
	Logger *slog.Logger
}

// An Exchange is one node's part in all transfers.
//
// The lock order is Receiver, download, Exchange. A [Client]'s methods are the
// only outside code that runs under these locks.
type Exchange struct {
	config Config

	serial atomic.Uint64

	mu      sync.Mutex
	uploads map[uint64]*Upload
	// starting are the downloads whose header is being handed to this node's receivers.
	starting map[origin]*download
}

// An origin names a transfer in the whole cluster.
type origin struct {
	node   cluster.NodeID
	serial uint64
}

// NewExchange must precede the network's start.
func NewExchange(config Config) *Exchange {
	x := &Exchange{config: config, uploads: map[uint64]*Upload{}, starting: map[origin]*download{}}
	config.Network.HandleCall(pullService, x.answer)
	return x
}

// Uploads returns how many transfers this node's clients have under way.
func (x *Exchange) Uploads() int {
	x.mu.Lock()
	defer x.mu.Unlock()
	return len(x.uploads)
}

// A pull asks for chunk number Next, and lets go of those before it. It may be repeated.
type pull struct {
	Serial uint64 `json:"serial"`
	Next   int64  `json:"next"`
	// Quit ends a node's pulls. Failure is why none of its receivers got everything.
	Quit    bool          `json:"quit,omitzero"`
	Failure reason.Reason `json:"failure,omitzero"`
}

func (x *Exchange) ask(ctx context.Context, node cluster.NodeID, p pull) ([]byte, error) {
	request, err := json.Marshal(p)
	if err != nil {
		return nil, err
	}
	return x.config.Network.Call(ctx, node, pullService, request)
}

// answer returns a chunk, or nothing if the sender has been quiet for a while.
func (x *Exchange) answer(ctx context.Context, from cluster.NodeID, request []byte) ([]byte, error) {
	var p pull
	if err := json.Unmarshal(request, &p); err != nil {
		return nil, fmt.Errorf("read a pull: %w", err)
	}
	x.mu.Lock()
	u := x.uploads[p.Serial]
	x.mu.Unlock()
	switch {
	case u == nil:
		return abortChunk(senderGone()), nil
	case p.Quit:
		u.quit(from, p.Failure)
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, x.config.StallTimeout/2)
	defer cancel()
	return u.serve(ctx, from, p.Next), nil
}

func (x *Exchange) register(u *Upload) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.uploads[u.serial] = u
}

func (x *Exchange) forget(u *Upload) {
	x.mu.Lock()
	defer x.mu.Unlock()
	delete(x.uploads, u.serial)
}

func senderGone() reason.Reason {
	return reason.TransferAborted.Because("the sender is gone, or has given up")
}
