// Package journal keeps what a channel's resumable members may still have to be shown.
//
// The log holds entries, whose effect depends on the state before them. The
// journal holds the effects: runs of messages and roster changes. Each node
// builds it from the log while the channel has a resumable member, so any of
// them can replay it. The readers are the same on all nodes. How far back the
// records go is not, because each node trims to its own memory limit.
//
// Nothing here does I/O, reads a clock or takes a lock.
package journal

import (
	"cmp"
	"slices"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Position names one record: the log entry that made it, and which of that entry's records it is.
// Two journals that have the same position have the same records before it.
type Position struct {
	_             struct{} `cbor:",toarray"`
	Epoch, Serial uint64
	Step          uint32
}

// Compare orders positions.
func (p Position) Compare(q Position) int {
	return cmp.Or(cmp.Compare(p.Epoch, q.Epoch), cmp.Compare(p.Serial, q.Serial), cmp.Compare(p.Step, q.Step))
}

// After reports whether p is later than q.
func (p Position) After(q Position) bool { return p.Compare(q) > 0 }

// A Record is a packed run of messages or a roster change. It never changes.
type Record struct {
	_      struct{} `cbor:",toarray"`
	At     Position
	Run    []byte
	Change *Change
}

// A Change is a [channel.Change] with as much of the state as it takes to show it later.
type Change struct {
	channel.Change
	// MasterID is the master's id after the change, or zero.
	MasterID uint16
	// Roster has the members that a Closed removes.
	Roster []*channel.Member
}

// Removes reports whether the change ends the stay of the member with this id.
func (c *Change) Removes(id uint16) bool {
	return c.Kind == channel.Closed || c.Kind == channel.Left && c.Member.ID == id
}

// These estimate the memory of a record without its run, and of a member in one.
const recordBytes, memberBytes = 64, 192

// Size estimates the memory that the record takes.
func (r *Record) Size() int {
	if r.Change == nil {
		return recordBytes + len(r.Run)
	}
	size := recordBytes + memberBytes*(1+len(r.Change.Roster))
	if edit := r.Change.Edit; edit != nil {
		size += edit.Values.Memory() + edit.Previous.Memory()
	}
	return size
}

// A Reader is a resumable member, or one that has left and has yet to be shown so.
type Reader struct {
	// Peer is the member's identity.
	Peer channel.PeerKey
	// Joined is the record of its joining, and Acked the last record that it is known to have seen.
	Joined, Acked Position
	// Taken counts the messages that the log has taken from it. Stay changes
	// whenever that count starts again, so that two counts are never confused.
	Taken, Stay uint64
	// Departed is set once it has left.
	Departed *Departure
	// Earlier is its stay before this one, if a backend seated it again before it had heard of leaving. It never changes.
	Earlier *Reader
	// Absent is set while it is offline or has left. AbsentTicks says for how
	// long, by this node's count.
	Absent      bool
	AbsentTicks int32
}

// A Departure is the end of a reader's stay.
type Departure struct {
	// At is the record that removed it, the last that it may be shown.
	At     Position
	Reason reason.Reason
}

// A Snapshot is a whole [Journal] as plain data.
type Snapshot struct {
	Floor   Position
	Records []Record
	Readers []Reader
}

// A Journal belongs to one channel. The zero Journal has no readers, and keeps nothing.
type Journal struct {
	floor   Position // the position just before the first record
	records []Record
	bytes   int

	readers []*Reader // by Peer
	absent  int
}

// Restore returns the journal of which the snapshot was taken. Nil is an inactive one.
func Restore(snapshot *Snapshot) Journal {
	if snapshot == nil {
		return Journal{}
	}
	j := Journal{floor: snapshot.Floor, records: slices.Clone(snapshot.Records)}
	for i := range j.records {
		j.bytes += j.records[i].Size()
	}
	for _, reader := range snapshot.Readers {
		j.addReader(&reader)
	}
	return j
}

// Snapshot returns a copy of the journal, or nil if it is inactive.
func (j *Journal) Snapshot() *Snapshot {
	if !j.Active() {
		return nil
	}
	snapshot := &Snapshot{Floor: j.floor, Records: slices.Clone(j.records)}
	for _, reader := range j.readers {
		snapshot.Readers = append(snapshot.Readers, *reader)
	}
	return snapshot
}

// Active reports whether the journal has readers.
func (j *Journal) Active() bool { return len(j.readers) > 0 }

// Bytes estimates the memory that the records take.
func (j *Journal) Bytes() int { return j.bytes }

// Last returns the position of the latest record, even if that has been trimmed.
func (j *Journal) Last() Position { return j.before(len(j.records)) }

func (j *Journal) before(index int) Position {
	if index == 0 {
		return j.floor
	}
	return j.records[index-1].At
}

// AddRun records a run of the entry at a position. The run must never change.
func (j *Journal) AddRun(entry Position, run []byte) Record { return j.add(entry, Record{Run: run}) }

func (j *Journal) add(entry Position, record Record) Record {
	record.At = entry
	if last := j.Last(); !entry.After(last) {
		record.At = last
	}
	record.At.Step++
	j.records = append(j.records, record)
	j.bytes += record.Size()
	return record
}

// Note takes in a change of the entry at a position, while the state is as the
// change left it. It returns the record, unless members are shown nothing.
func (j *Journal) Note(entry Position, change channel.Change, state *channel.State) (record Record, recorded bool) {
	addsReader := change.Kind == channel.Joined && change.Member.Resumable()
	if !j.Active() {
		if !addsReader {
			return Record{}, false
		}
		j.floor = entry
	}
	switch change.Kind {
	case channel.TurnedAway, channel.Created:
		return Record{}, false
	case channel.Answered:
		if !change.Member.Resumable() {
			return Record{}, false
		}
	case channel.Suspended, channel.Moved:
		j.setAbsent(j.Reader(change.Member.Identity()), change.Kind == channel.Suspended)
		return Record{}, false
	}
	before := j.Last()
	record = j.add(entry, Record{Change: describe(change, state)})
	switch {
	case addsReader:
		j.beginStay(change.Member, &Reader{Joined: record.At, Acked: before, Stay: stayAt(entry)})
	case change.Kind == channel.Left:
		j.depart(change.Member, &Departure{At: record.At, Reason: change.Reason})
	case change.Kind == channel.Closed:
		for _, m := range state.Members() {
			j.depart(m, &Departure{At: record.At, Reason: change.Reason})
		}
	}
	return record, true
}

func describe(change channel.Change, state *channel.State) *Change {
	described := &Change{Change: change}
	if master := state.Member(state.Master()); master != nil {
		described.MasterID = master.ID
	}
	if change.Kind == channel.Closed {
		described.Roster = slices.Clone(state.Members())
	}
	return described
}

// TrimTo drops the oldest records until the rest take at most so many bytes.
func (j *Journal) TrimTo(bytes int) {
	j.trimWhile(func(*Record) bool { return j.bytes > bytes })
}

func (j *Journal) trimWhile(drop func(*Record) bool) {
	for len(j.records) > 0 && drop(&j.records[0]) {
		j.floor = j.records[0].At
		j.bytes -= j.records[0].Size()
		j.records[0] = Record{}
		j.records = j.records[1:]
	}
	if len(j.records) == 0 {
		j.records = nil
	}
}
