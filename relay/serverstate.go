package relay

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// What the server itself can do to a channel's state. The rules of server.go
// apply. Each call returns once two nodes hold its effect.

// maxWaitSeconds bounds how long a forgotten channel takes memory.
const maxWaitSeconds = 24 * 60 * 60

// CreateChannel creates a channel that waits for its members.
func (h *Hub) CreateChannel(ctx context.Context, op channel.Create) error {
	var refusal reason.Reason
	switch wait := op.Options.WaitSeconds; {
	case wait < 1 || wait > maxWaitSeconds:
		refusal = reason.InvalidRequest.Because("a channel may wait empty for 1 to %d seconds, not %d", maxWaitSeconds, wait)
	case op.Options.MaxPeers < 0:
		refusal = reason.InvalidRequest.Because("maxPeers cannot be negative")
	case op.Options.Pool != "":
		refusal = reason.InvalidRequest.Because("only a quick match creates the channels of a pool")
	case h.isCrowded():
		refusal = reason.MemoryPressure.Because("the server is short of memory for channels")
	}
	refusal = cmp.Or(refusal, checkSetup(h.propertyLimits(), &op.Options, op.Properties))
	if !refusal.IsZero() {
		return refusal
	}
	return h.actSafely(ctx, op.Name, op, nil)
}

// SetProperties writes the properties of a member, by its key or its identity, or with zero those of the channel.
func (h *Hub) SetProperties(ctx context.Context, name string, member channel.PeerKey, write PropertyWrite) error {
	return h.actSafely(ctx, name, channel.Request{Write: h.writeOf(member, write)}, nil)
}

// SetLocked locks or unlocks a channel.
func (h *Hub) SetLocked(ctx context.Context, name string, locked bool) error {
	return h.actSafely(ctx, name, channel.Request{Lock: &locked}, nil)
}

// SetMaster makes a member the channel's master.
func (h *Hub) SetMaster(ctx context.Context, name string, member channel.PeerKey) error {
	return h.actSafely(ctx, name, channel.Request{Master: member}, nil)
}

// A ChannelDetails is all of a channel at one place in its log.
type ChannelDetails struct {
	ChannelName
	channel.View
	Roster []*channel.Member
	Master channel.PeerKey
	Hidden bool
	// Options are as the creator chose them. MasterRule and Writers are those in force.
	Options    channel.Options
	MasterRule channel.MasterRule
	Writers    channel.WriterRule
}

// ReadChannel returns a channel as it is after all that was done before the call, on any node.
func (h *Hub) ReadChannel(ctx context.Context, name string) (*ChannelDetails, error) {
	details := new(ChannelDetails)
	err := h.actSafely(ctx, name, replog.Nothing(), func(r *room) reason.Reason {
		s := r.state
		if !s.Exists() {
			return reason.UnknownChannel.Because("there is no such channel")
		}
		*details = ChannelDetails{
			ChannelName: r.name(), View: s.View(), Roster: slices.Clone(s.Members()), Master: s.Master(), Hidden: s.Hidden(),
			Options: s.Options(), MasterRule: s.MasterRule(), Writers: s.Writers(),
		}
		return reason.Reason{}
	})
	if err != nil {
		return nil, err
	}
	return details, nil
}

// actSafely submits an op. If read is set, it sees the room just after the op, and gives the outcome in its place.
func (h *Hub) actSafely(ctx context.Context, name string, op channel.Op, read func(*room) reason.Reason) error {
	return h.act(ctx, name, func(replica *replog.Replica, receipt replog.Receipt) {
		r := replica.Listener().(*room)
		r.startFeed()
		replica.Submit(op, replog.ReceiptFunc(func(refusal reason.Reason) {
			if read != nil {
				refusal = read(r)
			}
			r.whenSafe(func() { receipt.Settled(0, refusal) })
		}))
	})
}

// A StateObserver is an [Observer] that also hears of changes to channels, from their owners and in the log's order.
type StateObserver interface {
	// PropertiesChanged has a nil member for the channel's own, and a nil writer for a backend or the relay.
	// It also follows the MemberJoined of a member that brings properties, or whose join creates a channel with some.
	PropertiesChanged(name ChannelName, member, writer *channel.Member, changes property.Map)
	LockChanged(name ChannelName, locked bool)
	// MasterChanged has nil if the role has been taken away. A first member that is the master has no such event.
	MasterChanged(name ChannelName, master *channel.Member)
}

func (r *room) observeState(observer StateObserver, change channel.Change) {
	m := change.Member
	switch change.Kind {
	case channel.Joined:
		if len(r.state.Members()) == 1 && !r.state.Waits() {
			if properties := r.state.View().Properties; properties != nil {
				observer.PropertiesChanged(r.name(), nil, m, properties)
			}
		}
		if change.Edit != nil {
			observer.PropertiesChanged(r.name(), m, m, change.Edit.Values)
		}
	case channel.PropertiesChanged:
		observer.PropertiesChanged(r.name(), m, r.state.MemberByID(change.Edit.By), change.Edit.Values)
	case channel.LockChanged:
		observer.LockChanged(r.name(), change.Admission.Now.Locked)
	case channel.MasterChanged:
		observer.MasterChanged(r.name(), m)
	}
}

// reviewEmpty is the owner's watch over a channel that waits for members. A new owner starts the wait again.
func (r *room) reviewEmpty() {
	if !r.state.Waits() || len(r.state.Members()) > 0 {
		return
	}
	r.emptyTicks++
	if time.Duration(r.emptyTicks)*cluster.TickInterval > time.Duration(r.state.Options().WaitSeconds)*time.Second {
		r.replica.Decide(channel.Expire{})
	}
}
