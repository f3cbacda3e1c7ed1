package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"
)

// A phase is how far a node has got with joining. A node tells it to anyone who
// asks at its gossip port, because those who need to know have no link to it, and
// may not share its secret. The words cross the network, so they cannot change.
type phase string

const (
	// phaseStarting is a node that has not joined yet.
	phaseStarting phase = "starting"
	// phaseExcluded is a node that has found a running cluster, and cannot join it.
	phaseExcluded phase = "excluded"
	// phaseRunning is a node that has joined, if only a cluster of its own.
	phaseRunning phase = "running"
)

const (
	// phaseQuery begins with a byte that no stream of memberlist's does. The rest
	// makes a TLS or HTTP server hang up, rather than wait for more.
	phaseQuery          = "?phase\r\n\r\n"
	phaseAnswerFormat   = "bobbin %d %s\n"
	maxPhaseAnswerBytes = 64
)

// A phaseAnswer is what was found at a gossip address. The zero value is nobody.
type phaseAnswer struct {
	listening bool
	// timedOut is a node that is frozen or cut off, or a machine that is too busy.
	timedOut bool
	// id and phase are zero if the listener is an older release, or no node at all.
	id    NodeID
	phase phase
}

func (n *Node) answerPhaseQuery(w io.Writer) {
	fmt.Fprintf(w, phaseAnswerFormat, uint32(n.id), n.joinStatus.Load().phase)
}

func (n *Node) queryPhase(addr string) phaseAnswer {
	ctx, cancel := context.WithTimeout(n.ctx, n.config.LinkTimeout)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", addr)
	if err != nil {
		return phaseAnswer{timedOut: isTimeout(err)}
	}
	defer conn.Close()
	stop := context.AfterFunc(ctx, func() { conn.Close() })
	defer stop()
	if hangsUpUnasked(conn, n.config.heartbeatInterval()) {
		return phaseAnswer{timedOut: ctx.Err() != nil}
	}
	_, _ = io.WriteString(conn, phaseQuery) // if this fails, so does the read
	text, _ := io.ReadAll(io.LimitReader(conn, maxPhaseAnswerBytes))
	if ctx.Err() != nil {
		return phaseAnswer{timedOut: true}
	}
	var id uint32
	var told phase
	if _, err := fmt.Sscanf(string(text), phaseAnswerFormat, &id, &told); err != nil {
		return phaseAnswer{listening: true}
	}
	return phaseAnswer{listening: true, id: NodeID(id), phase: told}
}

func isTimeout(err error) bool {
	failure, ok := errors.AsType[net.Error](err)
	return ok && failure.Timeout()
}

// hangsUpUnasked recognises a proxy with nothing behind it, such as Docker's for
// a published port. A node waits for its caller to speak first.
func hangsUpUnasked(conn net.Conn, wait time.Duration) bool {
	_ = conn.SetReadDeadline(time.Now().Add(wait)) // if this fails, so does the read
	_, err := conn.Read(make([]byte, 1))
	_ = conn.SetReadDeadline(time.Time{})
	return err != nil && !errors.Is(err, os.ErrDeadlineExceeded)
}
