package journal

import (
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// A rig feeds a journal as a replica does. A run's bytes stand for its messages.
type rig struct {
	Journal
	state channel.State
	entry Position
}

func newRig(names ...string) *rig {
	r := &rig{entry: Position{Epoch: 1}}
	for _, name := range names {
		r.join(name)
	}
	return r
}

func key(name string) channel.PeerKey { return channel.NewPeerKey(1, uint32(name[0])) }

func (r *rig) apply(op channel.Op) {
	r.entry.Serial++
	r.state.Apply(op, func(change channel.Change) { r.Note(r.entry, change, &r.state) })
}

func (r *rig) join(name string) {
	r.apply(channel.Join{Member: channel.Member{
		Key: key(name), ID: uint16(name[0]), Name: name, NameKey: name, Session: channel.Session{Origin: 1, Generation: 1},
	}})
}

func (r *rig) say(runs ...string) {
	for _, run := range runs {
		r.entry.Serial++
		r.AddRun(r.entry, []byte(run))
	}
}

func (r *rig) mark() Mark {
	return Mark{At: r.Last(), Epoch: r.entry.Epoch, Stay: r.Reader(key("a")).Stay}
}

func (r *rig) seek(p Progress) (rest string, verdict Verdict) {
	replay, verdict := r.Seek(r.Reader(key("a")), p, r.entry.Epoch, func(record *Record) int { return len(record.Run) })
	for _, record := range replay.Records {
		rest += string(record.Run)
	}
	return rest[replay.Skip:], verdict
}

func TestACountFindsItsPlaceInsideARun(t *testing.T) {
	r := newRig("a")
	mark := r.mark()
	r.say("123", "4", "56")
	for count := range 7 {
		if rest, verdict := r.seek(Progress{Mark: mark, Count: uint64(count)}); verdict != Whole || rest != "123456"[count:] {
			t.Errorf("after %d there is %q, with verdict %d", count, rest, verdict)
		}
	}
}

func TestVerdicts(t *testing.T) {
	r := newRig("a")
	trimmed := r.mark()
	r.say("1")
	r.TrimTo(0)
	old := r.mark()
	r.say("2")
	lost := Mark{At: Position{Epoch: 1, Serial: 99}, Epoch: 1, Stay: old.Stay}
	r.entry = Position{Epoch: 2}
	r.say("3")
	present := r.mark()
	ahead, otherStay := present, present
	ahead.At.Serial++
	otherStay.Stay++
	for name, test := range map[string]struct {
		progress Progress
		want     Verdict
	}{
		"across an epoch":                {Progress{Mark: old, Count: 1}, Whole},
		"without a mark":                 {Progress{}, Missed},
		"from before the oldest record":  {Progress{Mark: trimmed}, Missed},
		"more of an epoch than was kept": {Progress{Mark: old, Count: 2}, Diverged},
		"a mark that was taken back":     {Progress{Mark: lost}, Diverged},
		"another stay":                   {Progress{Mark: otherStay}, Diverged},
		"messages that another log took": {Progress{Mark: present, Sent: 1, Taken: 1}, Diverged},
		"a count in the future":          {Progress{Mark: present, Count: 1}, Future},
		"a mark in the future":           {Progress{Mark: ahead}, Future},
	} {
		if _, verdict := r.seek(test.progress); verdict != test.want {
			t.Errorf("%s: verdict %d, want %d", name, verdict, test.want)
		}
	}
}

func TestRecordsStayUntilTheSlowestReaderHasThem(t *testing.T) {
	r := newRig("a", "b")
	r.say("1")
	r.Acknowledge([]Ack{{Peer: key("a"), At: r.Last()}})
	if r.Bytes() == 0 {
		t.Error("one acknowledgement of two empties the journal")
	}
	r.Forget(key("b"))
	if r.Reader(key("b")) == nil {
		t.Error("a member is forgotten")
	}
	r.apply(channel.Leave{Peer: key("b")})
	r.Acknowledge([]Ack{{Peer: key("a"), At: r.Last()}})
	r.Forget(key("b"))
	if r.Bytes() != 0 || len(r.Absent()) != 0 {
		t.Errorf("%d bytes and %d absent readers are left", r.Bytes(), len(r.Absent()))
	}
	r.apply(channel.Leave{Peer: key("a")})
	r.Forget(key("a"))
	if r.Active() {
		t.Error("the journal outlives its last reader")
	}
}

func TestAJoinIsReplayedWithTheRosterOfItsTime(t *testing.T) {
	r := newRig("a", "b", "c")
	r.say("1")
	r.apply(channel.Rename{Peer: key("b"), Name: "renamed", NameKey: "renamed"})
	r.apply(channel.Leave{Peer: key("a")})
	r.join("d")
	data := wire.Marshal(0, r.Snapshot())
	snapshot, err := wire.Unmarshal[*Snapshot](data[1:])
	if err != nil {
		t.Fatal(err)
	}
	copied := Restore(snapshot)
	replay, roster, masterID, ok := copied.SinceJoin(copied.Reader(key("c")), r.state.Members())
	var names []string
	for _, m := range roster {
		names = append(names, m.Name)
	}
	if !ok || strings.Join(names, "") != "abc" || masterID != 'a' || len(replay.Records) != 4 || copied.Bytes() != r.Bytes() {
		t.Errorf("the roster is %v under %d, with %d records (%v)", names, masterID, len(replay.Records), ok)
	}
}

func FuzzParseMark(f *testing.F) {
	f.Add(Mark{At: Position{Epoch: 1 << 40, Serial: 1 << 48, Step: 3}, Epoch: 7, Stay: 9}.String())
	f.Add("AAAA")
	f.Fuzz(func(t *testing.T, text string) {
		mark, ok := ParseMark(text)
		if again, _ := ParseMark(mark.String()); ok && again != mark {
			t.Errorf("%q is %v, and then %v", text, mark, again)
		}
	})
}

func TestNobodyReadsOutsideItsOwnStay(t *testing.T) {
	r := newRig("b")
	r.say("before")
	early := r.Last()
	r.say("still before")
	r.join("a")
	mark := r.mark()
	r.say("1")
	r.apply(channel.Kick{By: key("b"), Peer: key("a")})
	kicked := r.mark()
	r.say("2", "after")
	for name, progress := range map[string]Progress{
		"a mark before its join":   {Mark: Mark{At: early, Epoch: mark.Epoch, Stay: mark.Stay}},
		"a mark at its removal":    {Mark: kicked},
		"a count past its removal": {Mark: mark, Count: 2},
	} {
		if rest, verdict := r.seek(progress); verdict != Future || rest != "" {
			t.Errorf("%s gets %q, with verdict %d", name, rest, verdict)
		}
	}
}
