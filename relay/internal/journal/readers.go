package journal

import (
	"cmp"
	"slices"

	"github.com/bobbin-relay/bobbin/relay/channel"
)

// Reader returns the reader with this identity, or nil. It is to be read only.
func (j *Journal) Reader(peer channel.PeerKey) *Reader {
	if at, found := j.findReader(peer); found {
		return j.readers[at]
	}
	return nil
}

// findReader searches the slice, because a map would add a third to a small channel's readers.
func (j *Journal) findReader(peer channel.PeerKey) (at int, found bool) {
	return slices.BinarySearchFunc(j.readers, peer, func(r *Reader, peer channel.PeerKey) int { return cmp.Compare(r.Peer, peer) })
}

// Continues reports whether this log has all of a client's messages that the client was told are safe.
func (r *Reader) Continues(stay, taken uint64) bool { return r.Stay == stay && r.Taken >= taken }

// isOver reports whether the reader's stay ends at or before a position.
func (r *Reader) isOver(at Position) bool { return r.Departed != nil && !r.Departed.At.After(at) }

// Absent returns the readers that are offline or have left.
func (j *Journal) Absent() []Reader {
	if j.absent == 0 {
		return nil
	}
	absent := make([]Reader, 0, j.absent)
	for _, reader := range j.readers {
		if reader.Absent {
			absent = append(absent, *reader)
		}
	}
	return absent
}

// Tick lets one tick pass for the absent readers.
func (j *Journal) Tick() {
	if j.absent == 0 {
		return
	}
	for _, reader := range j.readers {
		if reader.Absent {
			reader.AbsentTicks++
		}
	}
}

// Take notes that the log has had a reader's messages up to a number.
func (j *Journal) Take(peer channel.PeerKey, number uint64) {
	if reader := j.Reader(peer); reader != nil {
		reader.Taken = max(reader.Taken, number)
	}
}

// TakeSent is Take for what the reader has just sent. That shows that it knows of its
// joining, so a later join is not taken for a repeated one, which would replay the stay.
func (j *Journal) TakeSent(peer channel.PeerKey, number uint64) {
	reader := j.Reader(peer)
	if reader == nil {
		return
	}
	reader.Taken = max(reader.Taken, number)
	if reader.Joined.After(reader.Acked) {
		reader.Acked, reader.Earlier = reader.Joined, nil
	}
}

// ResetTaken starts a reader's count again, at the entry with this position.
func (j *Journal) ResetTaken(entry Position, peer channel.PeerKey) {
	reader := j.Reader(peer)
	reader.Taken, reader.Stay = 0, stayAt(entry)
}

// stayAt folds an entry's position into one number. The odd factor keeps the serials of different epochs apart.
func stayAt(entry Position) uint64 { return entry.Epoch*0x9e3779b97f4a7c15 + entry.Serial }

// An Ack says that a reader has seen the records up to a position.
type Ack struct {
	_    struct{} `cbor:",toarray"`
	Peer channel.PeerKey
	At   Position
}

// Acknowledge drops the records that all readers have seen.
func (j *Journal) Acknowledge(acks []Ack) {
	for _, ack := range acks {
		if reader := j.Reader(ack.Peer); reader != nil && ack.At.After(reader.Acked) {
			reader.Acked = ack.At
			if !reader.Joined.After(ack.At) {
				reader.Earlier = nil
			}
		}
	}
	j.trimAcked()
}

// Forget removes a reader that has left. The last one takes the journal with it.
func (j *Journal) Forget(peer channel.PeerKey) {
	if reader := j.Reader(peer); reader == nil || reader.Departed == nil {
		return
	}
	j.removeReader(peer)
	if !j.Active() {
		*j = Journal{}
		return
	}
	j.trimAcked()
}

func (j *Journal) trimAcked() {
	seen := j.Last()
	for _, reader := range j.readers {
		if seen.After(reader.Acked) {
			seen = reader.Acked
		}
	}
	j.trimWhile(func(record *Record) bool { return !record.At.After(seen) })
}

func (j *Journal) beginStay(m *channel.Member, reader *Reader) {
	reader.Peer = m.Identity()
	reader.Absent = m.Session.Offline
	if last := j.Reader(reader.Peer); last != nil && last.Departed != nil && m.Session.Forced {
		reader.Acked = last.Acked
		// Of several stays that the client may not know to be over, it can be in the first only.
		reader.Earlier = cmp.Or(last.Earlier, last)
	}
	j.removeReader(reader.Peer)
	j.addReader(reader)
}

// ReaderOfStay is [Journal.Reader], but returns the earlier stay if the client is still in that.
func (j *Journal) ReaderOfStay(peer channel.PeerKey, stay uint64) *Reader {
	reader := j.Reader(peer)
	if reader != nil && reader.Earlier != nil && reader.Earlier.Stay == stay {
		return reader.Earlier
	}
	return reader
}

func (j *Journal) addReader(reader *Reader) {
	at, _ := j.findReader(reader.Peer)
	j.readers = slices.Insert(j.readers, at, reader)
	if reader.Absent {
		j.absent++
	}
}

func (j *Journal) removeReader(peer channel.PeerKey) {
	if at, found := j.findReader(peer); found {
		j.setAbsent(j.readers[at], false)
		j.readers = slices.Delete(j.readers, at, at+1)
	}
}

func (j *Journal) depart(m *channel.Member, departure *Departure) {
	reader := j.Reader(m.Identity())
	if reader == nil {
		return
	}
	reader.Departed = departure
	j.setAbsent(reader, true)
}

func (j *Journal) setAbsent(reader *Reader, absent bool) {
	if reader == nil || reader.Absent == absent {
		return
	}
	reader.Absent = absent
	reader.AbsentTicks = 0
	if absent {
		j.absent++
	} else {
		j.absent--
	}
}
