package notice

import (
	"testing"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestSpellingsThatReleasedClientsParse(t *testing.T) {
	c := relay.Channel{ID: 4, Name: "caf\xe9"}
	ann := &channel.Member{Key: 7, ID: 7, Name: "Ann"}
	why := reason.Kicked.Because("bye")
	const peer = `{"id":7,"name":"Ann"}`
	for _, want := range []struct {
		event                              relay.Event
		cwdtp, sockety, telehash, lacewing string
	}{
		{
			event:    relay.Joined{Channel: c, Self: ann, Members: []*channel.Member{ann}, Master: ann.Key},
			cwdtp:    `relay::joined {"channel":"café","master":` + peer + `,"peers":[` + peer + `],"self":` + peer + `}`,
			sockety:  `relay.joined {"channel":"café","peer":` + peer + `,"peers":[` + peer + `],"master":` + peer + `}`,
			telehash: `joined {"channel":"café","id":7,"master":7,"name":"Ann","peers":1}`,
		},
		{
			event:    relay.Left{Channel: c, Reason: why},
			cwdtp:    `relay::left {"channel":"café","code":"kicked","reason":"bye"}`,
			sockety:  `relay.left {"channel":"café","code":"kicked","reason":"bye"}`,
			telehash: `left {"reason":"kicked"}`,
			lacewing: `{"notice":"left","channel":4,"code":"kicked","text":"bye"}`,
		},
		{
			event:    relay.PeerJoined{Channel: c, Member: ann, IsMaster: true},
			cwdtp:    `relay::peer-joined {"channel":"café","master":true,"peer":` + peer + `}`,
			sockety:  `relay.peer-joined {"channel":"café","peer":` + peer + `,"master":` + peer + `}`,
			telehash: `peer_joined {"id":7,"master":true,"name":"Ann"}`,
		},
		{
			event:    relay.PeerRenamed{Channel: c, Member: ann, IsMaster: true},
			cwdtp:    `relay::peer-renamed {"channel":"café","peer":` + peer + `}`,
			sockety:  `relay.peer-renamed {"channel":"café","peer":` + peer + `}`,
			telehash: `peer_renamed {"id":7,"name":"Ann"}`,
		},
		{
			event:    relay.PeerLeft{Channel: c, Member: ann, Reason: why},
			cwdtp:    `relay::peer-left {"channel":"café","code":"kicked","peer":` + peer + `,"reason":"bye"}`,
			sockety:  `relay.peer-left {"channel":"café","peer":` + peer + `,"code":"kicked","reason":"bye"}`,
			telehash: `peer_left {"id":7,"name":"Ann","reason":"kicked"}`,
		},
		{
			event:    relay.MasterChanged{Channel: c, Master: ann},
			cwdtp:    `relay::master-changed {"channel":"café","master":` + peer + `}`,
			sockety:  `relay.master {"channel":"café","master":` + peer + `}`,
			telehash: `master {"id":7,"name":"Ann"}`,
			lacewing: `{"notice":"master","channel":4,"peer":7}`,
		},
		{
			event:    relay.MasterChanged{Channel: c},
			cwdtp:    `relay::master-changed {"channel":"café","master":null}`,
			sockety:  `relay.master {"channel":"café"}`,
			telehash: `master {"id":null}`,
			lacewing: `{"notice":"master","channel":4}`,
		},
	} {
		expect := func(got, want string) {
			t.Helper()
			if got != want {
				t.Errorf("\n got %s\nwant %s", got, want)
			}
		}
		r := RosterOf(want.event)
		expect(spell(r.CWDTP().Event, r.CWDTP().Argument), want.cwdtp)
		expect(spell(r.Sockety()), want.sockety)
		expect(spell(r.Telehash()), want.telehash)
		if want.lacewing != "" {
			expect(string(jsontext.Of(r.Lacewing())), want.lacewing)
		}
	}
}

func spell(name string, body any) string { return name + " " + string(jsontext.Of(body)) }
