package telehash

import (
	"context"
	"encoding/json"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
)

// The calls by which nodes settle where a line lives.
const (
	// claimService takes a lineQuery, and answers with one byte, a lineStatus.
	claimService = "telehash.claim"
	// replaceService takes a lineQuery, and ends the client's older line.
	replaceService = "telehash.replace"

	// callTimeout is longer than the link time-out, which already ends calls to a dead
	// node. Giving up on a node that is only slow would give a client two lines.
	callTimeout = 10 * time.Second
)

type lineQuery struct {
	Hashname string  `json:"hashname"`
	Line     line.ID `json:"line"`
	At       int64   `json:"at"`
}

func queryOf(open *line.Open) []byte {
	return jsontext.Of(lineQuery{Hashname: open.Hashname, Line: open.Line, At: open.At})
}

// A claimResult is what the cluster knows of an open.
type claimResult struct {
	holder   cluster.NodeID
	outdated bool
	// olderLines are the nodes that have an older line with the same client.
	olderLines []cluster.NodeID
}

func (s *Switch) askOthers(open *line.Open) (found claimResult) {
	ctx, cancel := context.WithTimeout(s.ctx, callTimeout)
	defer cancel()
	for _, answer := range s.cluster.CallAll(ctx, claimService, queryOf(open)) {
		if len(answer.Body) != 1 {
			continue // silent, or serves no telehash
		}
		switch lineStatus(answer.Body[0]) {
		case hasLine:
			found.holder = answer.ID
		case hasNewerLine:
			found.outdated = true
		case hasOlderLine:
			found.olderLines = append(found.olderLines, answer.ID)
		}
	}
	return found
}

func (s *Switch) answerClaim(_ context.Context, from cluster.NodeID, request []byte) ([]byte, error) {
	var q lineQuery
	if err := json.Unmarshal(request, &q); err != nil {
		return nil, err
	}
	return []byte{byte(s.lines.answerClaim(openKey{q.Hashname, q.Line}, q.At, from, s.cluster.ID()))}, nil
}

// replaceOlderLines lets a client that has restarted take its names again at once.
// A line on an unreachable node ends by its idle time-out.
func (c *conn) replaceOlderLines(local *conn) {
	ctx, cancel := context.WithTimeout(c.sw.ctx, callTimeout)
	defer cancel()
	if local != nil {
		local.replace(ctx)
	}
	for _, node := range c.olderLines {
		_, _ = c.sw.cluster.Call(ctx, node, replaceService, queryOf(c.open))
	}
}

func (s *Switch) answerReplace(ctx context.Context, _ cluster.NodeID, request []byte) ([]byte, error) {
	var q lineQuery
	if err := json.Unmarshal(request, &q); err != nil {
		return nil, err
	}
	if old := s.lines.provenWith(q.Hashname); old != nil && old.open.Line != q.Line && old.open.At <= q.At {
		old.replace(ctx)
	}
	return nil, nil
}

func (c *conn) replace(ctx context.Context) {
	c.cancel(reason.LineReplaced.Because("the client has made a new line"))
	select {
	case <-c.done:
	case <-ctx.Done():
	}
}
