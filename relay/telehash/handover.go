package telehash

import (
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// adoptService takes an adoption, and answers with a new line's open.
const adoptService = "telehash.adopt"

type adoption struct {
	// Open is the client's, and At the time of the ending line's answer to it.
	Open []byte `json:"open"`
	At   int64  `json:"at"`
	Path []byte `json:"path"`
}

func shuttingDown() reason.Reason {
	return reason.Draining.Because("this server is shutting down; connect again")
}

// Drain hands all lines over to other nodes, and makes no new ones. It still
// forwards datagrams. Call it before the node leaves the cluster: a node without
// links would answer a repeated open of another node's client with a second line.
func (s *Switch) Drain(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	s.draining.Store(true)
	s.lines.wakeProven()
	ticker := time.NewTicker(busyTick)
	defer ticker.Stop()
	for s.activeLines.Load() > 0 {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// handOver sends the client a new line on a node that is not draining. Telehash cannot say
// that a line has ended, so the client would otherwise wait half a minute.
func (c *conn) handOver() {
	ctx, cancel := context.WithTimeout(c.sw.ctx, callTimeout)
	defer cancel()
	target, ok := pickSuccessor(c.sw.cluster.Members())
	if !ok {
		return
	}
	header := c.path.encode()
	request, _ := json.Marshal(adoption{Open: c.origin.datagram, At: c.offer.At, Path: header[:]}) // these types always encode
	if open, err := c.sw.cluster.Call(ctx, target, adoptService, request); err == nil {
		c.sw.send(open, c.path)
	}
}

// pickSuccessor falls back on a joining node, since news that it is active may be on its way.
func pickSuccessor(members []cluster.Member) (cluster.NodeID, bool) {
	for _, state := range []cluster.State{cluster.Active, cluster.Joining} {
		if fit := slices.DeleteFunc(slices.Clone(members), func(m cluster.Member) bool { return m.State != state }); len(fit) > 0 {
			return fit[rand.N(len(fit))].ID, true
		}
	}
	return 0, false
}

func (s *Switch) answerAdopt(_ context.Context, from cluster.NodeID, request []byte) ([]byte, error) {
	if s.draining.Load() {
		return nil, shuttingDown()
	}
	var a adoption
	if err := json.Unmarshal(request, &a); err != nil {
		return nil, err
	}
	via, _, _ := cutPath(from, a.Path)
	open, err := s.readOpen(a.Open)
	if err != nil {
		return nil, err
	}
	c, err := s.newConn(open, inboundOpen{a.Open, via}, a.At)
	if err != nil {
		return nil, err
	}
	if !s.addPending(c) {
		return nil, errors.New("the client has a new line already")
	}
	return c.offer.Datagram, nil
}
