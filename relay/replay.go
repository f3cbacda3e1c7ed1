package relay

import (
	"cmp"
	"slices"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// The functions here start a resumable seat. Each reads the journal while the
// seat's own entry is being applied, and tells the client once that entry is safe.

// seek finds a client's place in the journal.
func (r *room) seek(identity channel.PeerKey, protocol channel.Protocol, progress journal.Progress) (journal.Replay, journal.Verdict) {
	reader := r.replica.Journal().ReaderOfStay(identity, progress.Mark.Stay)
	if reader == nil { // if the seat turns up after all, a merge has brought it
		return journal.Replay{}, journal.Diverged
	}
	counted := 0
	replay, verdict := r.replica.Journal().Seek(reader, progress, r.replica.Epoch(), func(record *journal.Record) int {
		counted += record.Size()
		return countItems(record, identity, protocol)
	})
	// A resume seeks twice: to check the position, and to replay from it.
	r.shard.hub.sessions.chargeReplay(identity, (counted+replay.Size())/2)
	return replay, verdict
}

// startSeat follows the Joined or Moved of the seat's own member.
func (r *room) startSeat(s *seat, m *channel.Member) {
	j := r.replica.Journal()
	reader := j.Reader(m.Identity())
	c := s.progress.claim
	s.progress.claim = nil
	s.progress.mark.Stay = reader.Stay
	s.progress.sent, s.progress.taken = reader.Taken, reader.Taken
	s.peer.adoptRate(s, r.state.Rules().MessagesPerSecond)
	if c != nil {
		r.continueSeat(s, c, m)
		return
	}
	// A client that had lost this channel to a kick may still be sending under the same id.
	s.progress.counting = s.asked
	if reader.Joined.After(reader.Acked) {
		if replay, roster, masterID, ok := j.SinceJoin(reader, r.state.Members()); ok {
			r.welcome(s, replay, roster, masterID, journal.Whole)
			return
		}
	}
	r.welcomeNow(s, journal.Whole)
}

func (r *room) continueSeat(s *seat, c *claim, m *channel.Member) {
	s.progress.counting = true
	replay, verdict := r.seek(m.Identity(), m.Protocol, c.progress)
	if verdict != journal.Whole {
		c.missed = true
		r.welcomeNow(s, max(verdict, c.verdict))
		return
	}
	r.replayFromMark(s, c.progress.Mark, replay)
}

func (r *room) replayFromMark(s *seat, mark journal.Mark, replay journal.Replay) {
	name := cmp.Or(r.state.Name(), r.replica.Key())
	r.whenStillSeated(s, func() {
		r.nameChannel(name)
		s.progress.mark = mark
		s.notify(Seated{Channel: r.channel, Seat: seatText(r.replica.Key()), Taken: s.progress.taken})
		r.replay(s, replay)
	})
}

// welcomeNow starts the client from the present roster.
func (r *room) welcomeNow(s *seat, verdict journal.Verdict) {
	var masterID uint16
	if master := r.state.Member(r.state.Master()); master != nil {
		masterID = master.ID
	}
	r.welcome(s, journal.Replay{Before: r.replica.Journal().Last()}, slices.Clone(r.state.Members()), masterID, verdict)
}

// welcome starts the client from a roster, and shows it what has followed.
func (r *room) welcome(s *seat, replay journal.Replay, roster []*channel.Member, masterID uint16, verdict journal.Verdict) {
	name := r.state.Name()
	state := ChannelState{RequestID: s.requestID(), View: s.copyState()}
	for _, record := range slices.Backward(replay.Records) {
		if record.Change != nil {
			state.Undo(&record.Change.Change)
		}
	}
	mark := journal.Mark{At: replay.Before, Epoch: replay.Before.Epoch, Stay: s.progress.mark.Stay}
	r.whenStillSeated(s, func() {
		r.nameChannel(name)
		s.progress.mark = mark
		seated := Seated{
			Channel: r.channel, Seat: seatText(r.replica.Key()), Mark: mark.String(), Taken: s.progress.taken,
			Missed: verdict != journal.Whole, Diverged: verdict == journal.Diverged,
		}
		joined := Joined{Channel: r.channel, Members: roster, Asked: s.answer()}
		for _, m := range roster {
			if m.ID == masterID {
				joined.Master = m.Key
			}
			if m.ID == s.peer.ID() {
				joined.Self = m
			} else if m.Session.Away {
				seated.Away = append(seated.Away, m.ID)
			}
		}
		state.Channel = r.channel
		s.notify(seated)
		s.notify(state)
		s.notify(joined)
		if !s.peer.Resumable() { // it has just become a plain peer, and is not told Seated
			s.tellAway(roster)
		}
		r.replay(s, replay)
	})
}

func (r *room) whenStillSeated(s *seat, run func()) {
	r.whenSafe(func() {
		if s.stage != gone && !s.muted {
			run()
		}
	})
}

// replay shows one seat what it lacks, and then lets it hear the rest with the others.
func (r *room) replay(s *seat, replay journal.Replay) {
	s.stage = seated
	only := []*seat{s}
	before, skip := replay.Before, replay.Skip
	for i := range replay.Records {
		r.show(only, before, &replay.Records[i], skip)
		if s.stage == gone || s.muted {
			return
		}
		before, skip = replay.Records[i].At, 0
	}
	r.startHearing(s)
}

// moveRefused tells a resuming client what became of a seat that it no longer has.
func (r *room) moveRefused(s *seat, refusal reason.Reason) {
	if s.stage == gone {
		return
	}
	if refusal.Code == reason.Upgrading {
		s.interrupt(upgrading())
		return
	}
	if refusal.Code == reason.Moved {
		s.interrupt(refusal)
		return
	}
	progress := s.progress.claim.progress
	s.progress.taken = progress.Taken // a higher count would pass for a split if the client had to resume again
	why := reason.ResumeExpired.Because("the seat is no longer held")
	if reader := r.replica.Journal().ReaderOfStay(s.peer.Identity(), progress.Mark.Stay); reader != nil && reader.Departed != nil {
		why = reader.Departed.Reason
	}
	// What was said before the member was removed is still owed to it.
	replay, _ := r.seek(s.peer.Identity(), s.peer.protocol, progress)
	r.replayFromMark(s, progress.Mark, replay)
	r.whenStillSeated(s, func() { r.endStay(s, why) })
}
