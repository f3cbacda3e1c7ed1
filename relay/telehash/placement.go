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
	// claimService takes a lineQuery, and answers with one byte, a standing.
	claimService = "telehash.claim"
	// replaceService takes a lineQuery, and ends the client's older line.
	replaceService = "telehash.replace"

	// callTimeout outlasts the cluster's own wait for a silent node, which ends a call too.
	// To pass over a node that is only slow would give a client two lines.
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

// A finding is what the cluster knows of an open.
type finding struct {
	holder   cluster.NodeID
	outdated bool
	// rivals have older lines with the same client.
	rivals []cluster.NodeID
}

func (s *Switch) askOthers(open *line.Open) (found finding) {
	ctx, cancel := context.WithTimeout(s.ctx, callTimeout)
	defer cancel()
	for _, answer := range s.cluster.CallAll(ctx, claimService, queryOf(open)) {
		if len(answer.Body) != 1 {
			continue // silent, or serves no telehash
		}
		switch standing(answer.Body[0]) {
		case hasLine:
			found.holder = answer.ID
		case hasNewerLine:
			found.outdated = true
		case hasOlderLine:
			found.rivals = append(found.rivals, answer.ID)
		}
	}
	return found
}

func (s *Switch) answerClaim(_ context.Context, from cluster.NodeID, request []byte) ([]byte, error) {
	var q lineQuery
	if err := json.Unmarshal(request, &q); err != nil {
		return nil, err
	}
	return []byte{byte(s.lines.contest(openKey{q.Hashname, q.Line}, q.At, from, s.cluster.ID()))}, nil
}

// replaceRivals lets a client that has restarted take its names again at once.
// A rival that it cannot reach ends by its idle time-out.
func (c *conn) replaceRivals(local *conn) {
	ctx, cancel := context.WithTimeout(c.sw.ctx, callTimeout)
	defer cancel()
	if local != nil {
		local.replace(ctx)
	}
	for _, node := range c.rivals {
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
