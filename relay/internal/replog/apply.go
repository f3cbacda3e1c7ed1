package replog

import (
	"errors"
	"fmt"
	"math"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// catchUp applies entries that another node has numbered, and keeps them. It
// stops at one that it cannot read, and reports false: the copy must then be replaced.
func (r *Replica) catchUp(entries ...entry) bool {
	s := r.shard
	for i := range entries {
		e := &entries[i]
		if !e.At.after(r.history.last()) {
			continue // see [history.closedTo]
		}
		op, err := readBody(e.Body, min(e.At.version(), s.ownVersion))
		if err != nil {
			s.host.Fault(r.key, err)
			r.forgetHistory()
			return false
		}
		r.retain(*e)
		if s.leader == nil {
			r.markSafe(e.At)
		}
		r.apply(e, op, false)
	}
	return true
}

// forgetHistory makes the copy one that no log continues, so that the owner replaces it.
func (r *Replica) forgetHistory() {
	r.trim(r.history.last())
	r.history.Stable = position{}
}

// readBody returns the op of an entry, or nil if it has messages.
func readBody(body []byte, version uint32) (op any, err error) {
	needs := uint32(BaseVersion)
	switch {
	case len(body) == 0:
		return nil, errors.New("an entry has no body")
	case body[0] == bodyNumbered:
		needs = SessionsVersion
	case body[0] != MessageMark:
		op, err = decodeOp(body)
		needs = versionOf(op)
	}
	if err == nil && needs > version {
		err = fmt.Errorf("an entry of kind %d needs link version %d, and the log has %d", body[0], needs, version)
	}
	return op, err
}

// apply carries out the latest entry. If it is this node's own, it leaves the
// pending list, also during a recovery, so that it is never submitted twice.
func (r *Replica) apply(e *entry, op any, fresh bool) reason.Reason {
	r.touch()
	if e.At.version() < SessionsVersion && r.needsDowngrade() {
		r.downgrade(fresh)
	}
	own := r.isNextPending(e)
	if own {
		r.applying = r.pending[0].receipt
	}
	refusal := r.execute(e, op, fresh)
	r.applying = nil
	r.account()
	if own {
		r.settleNext(refusal)
	}
	return refusal
}

// Applying returns the receipt of the entry that is being applied, if it is this node's.
func (r *Replica) Applying() Receipt { return r.applying }

func (r *Replica) execute(e *entry, op any, fresh bool) reason.Reason {
	repeated := r.wasDelivered(e)
	switch op := op.(type) {
	case nil:
		return r.deliver(e.Body, repeated, fresh)
	case channel.Move:
		return r.move(op, fresh)
	case channel.Request:
		r.take(numbered{sender: op.By, number: op.Number})
		return r.applyToState(op, fresh)
	case channel.DropNode:
		r.rememberDeliveredFrom(cluster.NodeID(op.Node))
		return r.applyToState(op, fresh)
	case channel.Op:
		return r.applyToState(op, fresh)
	case Acknowledge:
		r.journal.Acknowledge(op.Acks)
	case Forget:
		r.journal.Forget(op.Peer)
	case setStandby:
		r.standby = cluster.NodeID(op.Node)
	}
	return reason.Reason{}
}

func (r *Replica) move(op channel.Move, fresh bool) reason.Reason {
	reader := r.journal.ReaderOfStay(op.Member.Identity(), op.Stay)
	if reader != nil && reader.Departed != nil {
		// If a backend has seated the member again, the owner offers it that seat once it knows of its leaving.
		return reason.UnknownPeer.Because("the member has left")
	}
	// The log may not be the one that the client's position was checked against.
	if reader != nil && op.Stay != 0 && !reader.Continues(op.Stay, op.Taken) {
		op.Diverged = true
	}
	return r.applyToState(op, fresh)
}

func (r *Replica) applyToState(op channel.Op, fresh bool) reason.Reason {
	return r.state.Apply(op, func(change channel.Change) {
		r.recordChange(change)
		if change.Kind == channel.Moved {
			r.countAfterMove(op, change.Member.Identity())
		}
		r.listener.Changed(change, fresh)
	})
}

// countAfterMove makes the log count a member's messages as its new connection does.
func (r *Replica) countAfterMove(op channel.Op, identity channel.PeerKey) {
	switch move, isMove := op.(channel.Move); {
	case !isMove, move.Stay == 0 && move.Sent == 0: // a client that joins, or has no position, counts from zero
		r.journal.ResetTaken(r.journalPosition(), identity)
	case move.Diverged: // what it sent to the other side may have arrived there, so it is not sent again
		r.journal.Take(identity, move.Sent)
	}
}

func (r *Replica) deliver(body []byte, repeated, fresh bool) reason.Reason {
	run, unseen := body, math.MaxInt
	if body[0] == bodyNumbered {
		n := readNumbered(body)
		run, unseen = n.run, r.take(n)
	}
	if repeated {
		unseen = 0
	}
	void := r.listener.Deliver(run, unseen, fresh)
	if void.IsZero() {
		r.recordRun(run)
	}
	return void
}
