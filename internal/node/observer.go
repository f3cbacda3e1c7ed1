package node

import (
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/history"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/backend"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// An observer passes the hub's events to the backends, and its leaves to the history too.
type observer struct {
	*backend.Broker
	history *history.History
}

// The hub finds these interfaces by assertion, so nothing else would notice their loss.
var (
	_ relay.SessionObserver = observer{}
	_ relay.StateObserver   = observer{}
)

func (o observer) MemberLeft(name relay.ChannelName, m *channel.Member, why reason.Reason) {
	o.history.MemberLeft(m, why)
	o.Broker.MemberLeft(name, m, why)
}

// locate lets the broker, which is made first, ask the hub.
func (n *Node) locate(peer channel.PeerKey) (node cluster.NodeID, away bool) {
	return n.hub.Locate(peer)
}
