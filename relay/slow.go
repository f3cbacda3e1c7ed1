package relay

import (
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
)

var _ cluster.SlowReceiver = (*Hub)(nil)

// IsSlow implements [cluster.SlowReceiver], so that a take-over does not hold up other shards.
func (*Hub) IsSlow(lane int, frame []byte) bool {
	if lane == cluster.NodeLane {
		return len(frame) > 0 && frame[0] == frameStatus // a change of owners has this node report its copies
	}
	return replog.IsSlow(frame)
}
