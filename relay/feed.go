package relay

import (
	"slices"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A feed shows a room's resumable seats the journal's records, as soon as two
// nodes hold them. Plain seats hear of each entry at once instead.
type feed struct {
	readers audience
	// waiting is bounded by the log's tail, which holds the same entries.
	waiting []feedStep

	unmarkedBytes int
	acksDue       bool
}

// A feedStep is a record to show or a function to run, once the log is safe up to a point.
type feedStep struct {
	point  replog.Point
	before journal.Position
	record journal.Record
	run    func()
}

func (r *room) startFeed() {
	if r.feed == nil {
		r.feed = new(feed)
	}
}

// Recorded implements [replog.Listener].
func (r *room) Recorded(before journal.Position, record journal.Record) {
	if r.feed == nil {
		return
	}
	r.addStep(feedStep{before: before, record: record})
	r.feed.unmarkedBytes += record.Size()
	if r.feed.unmarkedBytes >= r.shard.hub.markBytes() {
		r.markReaders()
	}
}

// whenSafe runs a function, under the shard's lock, once resumable seats have been shown the log so far.
func (r *room) whenSafe(run func()) {
	if r.feed == nil {
		run()
		return
	}
	r.addStep(feedStep{run: run})
}

func (r *room) addStep(step feedStep) {
	step.point = r.replica.Latest()
	if len(r.feed.waiting) == 0 && r.replica.Safe(step.point) {
		r.runStep(&step)
	} else {
		r.feed.waiting = append(r.feed.waiting, step)
	}
}

// Secured implements [replog.Listener].
func (r *room) Secured() {
	f := r.feed
	if f == nil {
		return
	}
	done := 0
	for done < len(f.waiting) && r.replica.Safe(f.waiting[done].point) {
		r.runStep(&f.waiting[done])
		done++
	}
	f.waiting = slices.Delete(f.waiting, 0, done)
}

func (r *room) runStep(step *feedStep) {
	if step.run != nil {
		step.run()
	} else {
		r.show(r.feed.readers, step.before, &step.record, 0)
	}
}

// show tells seats of a record, but for its first skip messages. Before is the position that they have reached.
func (r *room) show(seats []*seat, before journal.Position, record *journal.Record, skip int) {
	for _, s := range seats {
		if s.progress.mark.Epoch != record.At.Epoch {
			s.mark(before, record.At.Epoch, s.progress.taken)
		}
	}
	if record.Change != nil {
		r.showChange(seats, record.Change)
	} else if len(seats) > 0 {
		r.showRun(seats, record.Run, skip)
	}
}

func (r *room) showRun(seats []*seat, run []byte, skip int) {
	hub := r.shard.hub
	scratch := hub.getScratch()
	defer hub.putScratch(scratch)
	d := &scratch.delivery
	header, _ := r.unpack(d, run) // it was unpacked before it was recorded
	d.Messages = slices.Delete(d.Messages, 0, skip)
	if len(d.Messages) == 0 {
		return
	}
	d.From = r.state.Find(header.from)
	if d.From == nil && header.from != 0 { // the sender has left since
		d.From = &channel.Member{Key: header.from, ID: uint16(header.from), Protocol: header.protocol}
	}
	r.shard.traffic.Delivered += uint64(deliverToAll(seats, d, header) * len(d.Messages))
}

func (r *room) showChange(seats []*seat, change *journal.Change) {
	if len(seats) == 0 {
		return
	}
	event := eventOf(r.channel, change.Change, change.Member != nil && change.Member.ID == change.MasterID)
	var joining Event
	if change.Kind == channel.Joined && change.Edit != nil {
		joining = joiningOf(r.channel, change.Member, change.Edit.Values)
	}
	if change.Kind == channel.Left || change.Kind == channel.Closed {
		seats = slices.Clone(seats) // a seat may leave the audience
	}
	for _, s := range seats {
		switch id := s.peer.ID(); {
		case !change.Removes(id):
			if !isShown(change, id) {
				continue
			}
			if joining != nil {
				s.notify(joining)
			}
			s.notify(event)
		case change.Reason.Code == reason.Merged:
			s.interrupt(change.Reason) // it has joined again, and the client resumes from there
		default:
			r.endStay(s, change.Reason)
		}
	}
}

// isShown reports whether a member that stays is told of a change.
func isShown(change *journal.Change, id uint16) bool {
	switch change.Kind {
	case channel.MasterChanged, channel.PropertiesChanged, channel.LockChanged, channel.MaxPeersChanged:
		return true
	case channel.Answered:
		return change.Member.ID == id
	}
	return change.Member != nil && change.Member.ID != id
}

// countItems returns how many messages or events of a record a member is shown. Its client counts the same.
func countItems(record *journal.Record, member channel.PeerKey, protocol channel.Protocol) int {
	if record.Change != nil {
		if isShown(record.Change, uint16(member)) {
			return 1
		}
		return 0
	}
	header, messages, _ := unpackRun(nil, record.Run, new(channel.Rules)) // it was unpacked before it was recorded
	if header.isFor(member, protocol) {
		return len(messages)
	}
	return 0
}

// showBlast hands resumable seats a blast, unless they have yet to be shown that its sender has joined.
func (r *room) showBlast(d *Delivery, header runHeader) (recipients int) {
	if r.feed == nil {
		return 0
	}
	for i := range r.feed.waiting {
		if c := r.feed.waiting[i].record.Change; c != nil && c.Kind == channel.Joined && c.Member.Key.SamePeer(header.from) {
			return 0
		}
	}
	return deliverToAll(r.feed.readers, d, header)
}

// Diverged implements [replog.Listener].
func (r *room) Diverged() {
	if r.feed == nil {
		return
	}
	for _, s := range r.resumableSeats() {
		s.interrupt(channel.Merged())
	}
	waiting := r.feed.waiting
	r.feed.waiting = nil
	for i := range waiting {
		r.runStep(&waiting[i]) // nobody hears it, but requests must end
	}
}

// SessionsDropped implements [replog.Listener].
func (r *room) SessionsDropped() {
	if r.feed == nil {
		return
	}
	for _, s := range slices.Clone(r.feed.readers) {
		r.stopHearing(s)
		s.dropProgress()
		r.startHearing(s)
	}
}

func (r *room) resumableSeats() []*seat {
	var seats []*seat
	for _, s := range r.seats {
		if s.progress != nil {
			seats = append(seats, s)
		}
	}
	slices.SortFunc(seats, func(a, b *seat) int { return int(a.peer.ID()) - int(b.peer.ID()) }) // so that a simulation repeats
	return seats
}
