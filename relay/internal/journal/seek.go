package journal

import (
	"encoding/base64"
	"encoding/binary"
	"slices"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// A Mark is a place from which a client counts what it is shown.
type Mark struct {
	// At is the last record before the mark.
	At Position
	// Epoch is that of all records that are counted from here: a new epoch gets a
	// new mark. So a count cannot be mistaken for one from the other side of a split.
	Epoch uint64
	// Stay is the reader's [Reader.Stay].
	Stay uint64
}

// String returns the mark as clients get it.
func (m Mark) String() string {
	var data []byte
	for _, field := range []uint64{m.At.Epoch, m.At.Serial, uint64(m.At.Step), m.Epoch, m.Stay} {
		data = binary.AppendUvarint(data, field)
	}
	return base64.RawURLEncoding.EncodeToString(data)
}

// ParseMark reads what [Mark.String] wrote.
func ParseMark(text string) (Mark, bool) {
	data, err := base64.RawURLEncoding.DecodeString(text)
	fields := wire.Reader{Rest: data}
	at := Position{Epoch: fields.Uvarint(), Serial: fields.Uvarint(), Step: uint32(fields.Uvarint())}
	m := Mark{At: at, Epoch: fields.Uvarint(), Stay: fields.Uvarint()}
	return m, err == nil && fields.Err() == nil && len(fields.Rest) == 0
}

// A Progress is how far a client says that it has got.
type Progress struct {
	// Mark is zero if the client has lost its place.
	Mark Mark
	// Count is how many items it has been shown since the mark.
	Count uint64
	// Sent counts its own messages, and Taken those that it was told are safe.
	Sent, Taken uint64
}

// A Verdict says how a client's progress relates to the journal.
type Verdict uint8

// The verdicts.
const (
	// Whole means that the journal has all that the client lacks.
	Whole Verdict = iota
	// Missed means that it no longer does.
	Missed
	// Diverged means that the client has seen a history that this journal does not continue.
	Diverged
	// Future means that the client claims a position that it cannot have reached.
	Future
)

// A Replay is what a client has yet to be shown.
type Replay struct {
	// Before is the position just before the first record.
	Before  Position
	Records []Record
	// Skip is how many items of the first record the client has had.
	Skip int
}

// Size estimates the memory of the records.
func (r *Replay) Size() (bytes int) {
	for i := range r.Records {
		bytes += r.Records[i].Size()
	}
	return bytes
}

// Seek finds a reader's place. Epoch is the log's present one, and items
// returns how many items of a record the reader is shown.
func (j *Journal) Seek(reader *Reader, p Progress, epoch uint64, items func(*Record) int) (Replay, Verdict) {
	// The present epoch is all here, so what it lacks has never happened.
	lacking := func(of uint64) (Replay, Verdict) {
		if of == epoch {
			return Replay{}, Future
		}
		return Replay{}, Diverged
	}
	switch {
	case p.Mark == Mark{}:
		return Replay{}, Missed
	case !reader.Continues(p.Mark.Stay, p.Taken):
		return Replay{}, Diverged
	case reader.Joined.After(p.Mark.At): // nobody may read outside its own stay
		return Replay{}, Future
	case reader.isOver(p.Mark.At):
		return lacking(p.Mark.At.Epoch)
	case j.floor.After(p.Mark.At):
		return Replay{}, Missed
	}
	next, found := j.indexAfter(p.Mark.At)
	if !found {
		return lacking(p.Mark.At.Epoch)
	}
	for count := p.Count; count > 0; next++ {
		if next == len(j.records) {
			return lacking(p.Mark.Epoch)
		}
		if j.records[next].At.Epoch != p.Mark.Epoch {
			return Replay{}, Diverged
		}
		if reader.isOver(j.records[next].At) {
			return lacking(p.Mark.Epoch)
		}
		shown := uint64(items(&j.records[next]))
		if shown > count {
			return j.replayFrom(next, int(count)), Whole
		}
		count -= shown
	}
	return j.replayFrom(next, 0), Whole
}

// SinceJoin returns all that has followed a reader's joining, with the roster
// and the master's id as they stood then. Members is the present roster. It
// reports false if the journal no longer goes back that far.
func (j *Journal) SinceJoin(reader *Reader, members []*channel.Member) (replay Replay, roster []*channel.Member, masterID uint16, ok bool) {
	next, found := j.indexAfter(reader.Joined)
	if !found || next == 0 {
		return Replay{}, nil, 0, false
	}
	replay = j.replayFrom(next, 0)
	roster = slices.Clone(members)
	for _, record := range slices.Backward(replay.Records) {
		if record.Change != nil {
			roster = undo(roster, record.Change)
		}
	}
	return replay, roster, j.records[next-1].Change.MasterID, true
}

func undo(roster []*channel.Member, c *Change) []*channel.Member {
	isSubject := func(m *channel.Member) bool { return m.ID == c.Member.ID }
	switch c.Kind {
	case channel.Joined:
		return slices.DeleteFunc(roster, isSubject)
	case channel.Left:
		return slices.Insert(roster, c.Place, c.Member)
	case channel.Renamed, channel.Away, channel.Back:
		roster[slices.IndexFunc(roster, isSubject)] = c.Previous
	case channel.Closed:
		return slices.Clone(c.Roster)
	}
	return roster
}

// indexAfter returns the index of the record that follows a position of this journal.
func (j *Journal) indexAfter(at Position) (int, bool) {
	if at == j.floor {
		return 0, true
	}
	index, found := slices.BinarySearchFunc(j.records, at, func(r Record, at Position) int { return r.At.Compare(at) })
	return index + 1, found
}

func (j *Journal) replayFrom(index, skip int) Replay {
	return Replay{Before: j.before(index), Records: slices.Clone(j.records[index:]), Skip: skip}
}
