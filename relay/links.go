package relay

import (
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
)

var (
	_ cluster.SlowReceiver = (*Hub)(nil)
	_ lazyNetwork          = (*cluster.Node)(nil)
)

// A lazyNetwork is a [Network] that can keep a frame for a link's next write.
type lazyNetwork interface {
	SendLazily(to cluster.NodeID, lane int, parts ...[]byte)
}

func (s *shard) SendLazily(to cluster.NodeID, frame []byte) {
	if network, ok := s.hub.network.(lazyNetwork); ok {
		network.SendLazily(to, s.number, frame)
	} else {
		s.Send(to, frame, nil)
	}
}

// IsSlow implements [cluster.SlowReceiver], so that a take-over does not hold up other shards.
func (*Hub) IsSlow(lane int, frame []byte) bool {
	if lane == cluster.NodeLane {
		return len(frame) > 0 && frame[0] == frameStatus // a change of owners has this node report its copies
	}
	return replog.IsSlow(frame)
}
