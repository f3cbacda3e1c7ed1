package replog

import (
	"bytes"
	"encoding/binary"
	"math"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// These ops change the journal, and not the channel's state.
type (
	// Acknowledge says how far resumable members have been shown the journal.
	Acknowledge struct{ Acks []journal.Ack }
	// Forget says that a member who has left needs nothing more of the journal.
	Forget struct{ Peer channel.PeerKey }

	setStandby struct{ Node uint32 }
)

// Journal returns the channel's journal, to be read only.
func (r *Replica) Journal() *journal.Journal { return &r.journal }

// Epoch returns the epoch that this node is in step with, as the journal counts it.
func (r *Replica) Epoch() uint64 { return uint64(r.shard.lastEpoch) }

// AppendNumbered starts the body of a resumable member's messages. A packed run
// must follow. Number counts all that the member has sent to the channel, this run included.
func AppendNumbered(dst []byte, sender channel.PeerKey, number uint64) []byte {
	dst = binary.AppendUvarint(append(dst, bodyNumbered), uint64(sender))
	return binary.AppendUvarint(dst, number)
}

type numbered struct {
	sender channel.PeerKey
	number uint64
	run    []byte
}

func readNumbered(body []byte) numbered {
	fields := wire.Reader{Rest: body[1:]}
	var n numbered
	n.sender = channel.PeerKey(fields.Uvarint())
	n.number = fields.Uvarint()
	n.run = fields.Rest
	return n
}

// take counts a member's messages, and returns how many of them, from the end,
// this node's plain members have not had from a log that it gave up.
func (r *Replica) take(n numbered) (unseen int) {
	m := r.state.Member(n.sender)
	if m == nil {
		return math.MaxInt // the run is void
	}
	r.journal.TakeSent(m.Identity(), n.number)
	before, ok := r.takenBefore[m.Identity()]
	if !ok {
		return math.MaxInt
	}
	if reader := r.journal.Reader(m.Identity()); reader == nil || reader.Stay != before.Stay { // a later stay counts from zero
		before.Taken = 0
	}
	if n.number >= before.Taken {
		delete(r.takenBefore, m.Identity())
	}
	return int(min(n.number-min(n.number, before.Taken), math.MaxInt))
}

func (r *Replica) journalPosition() journal.Position {
	at := r.history.last()
	return journal.Position{Epoch: uint64(at.Epoch), Serial: at.Serial}
}

func (r *Replica) recordRun(run []byte) {
	if !r.journal.Active() {
		return
	}
	if len(r.history.Tail) == 0 { // otherwise the tail has made a copy that can be shared
		run = bytes.Clone(run)
	}
	before := r.journal.Last()
	r.listener.Recorded(before, r.journal.AddRun(r.journalPosition(), run))
}

func (r *Replica) recordChange(change channel.Change) {
	before := r.journal.Last()
	if record, recorded := r.journal.Note(r.journalPosition(), change, &r.state); recorded {
		r.listener.Recorded(before, record)
	}
}

func (r *Replica) setJournal(snapshot *journal.Snapshot) {
	r.journal = journal.Restore(snapshot)
	r.account()
}

// account trims the journal to its limit, and brings the node's counts up to date.
func (r *Replica) account() {
	s := r.shard
	r.updateProtected()
	if r.journal.Active() {
		r.journal.TrimTo(s.host.JournalLimit())
	}
	recount(&s.memory.Journaled, &r.journalBytes, r.journal.Bytes())
	recount(&s.memory.Properties, &r.propertyBytes, r.state.PropertyMemory())
}

// recount writes to the total, which all shards share, only if the replica's part has changed.
func recount(total *atomic.Int64, counted *int, now int) {
	if now != *counted {
		total.Add(int64(now - *counted))
		*counted = now
	}
}

func (s *Shard) tickJournals() {
	for _, r := range s.protected {
		r.journal.Tick()
		r.account()
	}
}
