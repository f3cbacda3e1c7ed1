package relay

import (
	"cmp"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/peername"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A NameRequest names or renames a peer.
type NameRequest struct {
	Name string
	// Label and AnyName go into the [channel.Member] of each later join.
	Label   string
	AnyName bool
}

// SetName answers [Named]. A new name must be free in all of the peer's channels.
func (p *Peer) SetName(asked NameRequest) {
	p.enqueue(&request{kind: SetNameRequest, name: asked.Name, run: func(r *request) {
		if refusal := peername.Check(asked.Name); !refusal.IsZero() {
			r.refuse(refusal)
			return
		}
		r.approve(func(name string) {
			permit := p.currentPermit()
			asked.Name = cmp.Or(permit.assignedName, name)
			if refusal := cmp.Or(peername.Check(asked.Name), permit.allowsName(asked.Name)); !refusal.IsZero() {
				r.refuse(refusal)
				return
			}
			p.rename(r, asked)
		})
	}})
}

// rename reserves the name in each channel, and takes it only if all agree.
func (p *Peer) rename(r *request, name NameRequest) {
	var seats []*seat
	if name.Name != p.Name() {
		seats = p.allSeats()
		p.chargeRename(seats)
	}
	key, nameKey := p.Key(), peername.Key(name.Name)
	submitToAll(seats, channel.Reserve{Peer: key, NameKey: nameKey}, func(taken reason.Reason) {
		if !taken.IsZero() {
			submitToAll(seats, channel.Release{Peer: key}, func(reason.Reason) { r.refuse(taken) })
			return
		}
		p.mu.Lock()
		p.name = name
		p.mu.Unlock()
		p.issueTicket()
		p.notify(Named{Name: name.Name})
		submitToAll(seats, channel.Rename{Peer: key, Name: name.Name, NameKey: nameKey}, func(reason.Reason) { r.finish() })
	})
}

// submitToAll calls then once every seat's log has the op, with the refusal of
// a name, if any. A channel that the peer has left meanwhile has no say.
func submitToAll(seats []*seat, op channel.Op, then func(taken reason.Reason)) {
	var taken atomic.Pointer[reason.Reason]
	var waiting atomic.Int32
	taken.Store(&reason.Reason{})
	waiting.Store(int32(len(seats)) + 1)
	settled := func(refusal reason.Reason) {
		if refusal.Code == reason.NameTaken {
			taken.Store(&refusal)
		}
		if waiting.Add(-1) == 0 {
			then(*taken.Load())
		}
	}
	for _, s := range seats {
		s.submit(op, settled)
	}
	settled(reason.Reason{})
}
