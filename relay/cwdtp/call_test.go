package cwdtp_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestChannelRequestsLeaveOtherClientsAlone(t *testing.T) {
	ann, bob := pair(t, start(t))
	bob.emit("relay::set", `[{"id":1,"changes":{"__proto__":"<b>","n":76561197960287931}}]`)
	bob.await("relay::state")
	bob.expect("relay::properties", fmt.Sprintf(`[{"channel":"room","by":%d,"changes":{"__proto__":"<b>","n":76561197960287931}}]`, bob.id))
	bob.expect("relay::answer", `[{"channel":"room","id":1}]`)
	bob.emit("relay::lock", `[{"id":2,"channel":"ROOM"}]`)
	bob.expect("relay::answer", `[{"channel":"room","id":2,"code":"not_master","text":"only the channel's master may lock it"}]`)
	for _, channel := range []string{`"elsewhere"`, "7"} {
		bob.emit("relay::get", `[{"id":3,"channel":`+channel+`}]`)
		bob.expect("relay::answer", `[{"id":3,"code":"unknown_channel","text":"you are not in that channel"}]`)
	}
	bob.emit("relay::join", `[{"id":4,"name":"den","maxPeers":2}]`)
	bob.expect("relay::state", `[{"channel":"den","id":4,"name":"den","maxPeers":2}]`)
	bob.joined()

	bob.emit("relay::send", `[{"channel":"room"},"done"]`)
	ann.expect("done", "[]")
	ann.emit("relay::list", `[{"other":1}]`)
	ann.await("relay::listed")
}

func TestAnOptionWithoutAnIDIsRefused(t *testing.T) {
	ann := connect(t, start(t), 0, "name=Ann")
	for _, bad := range []struct{ event, data, cause string }{
		{"relay::list", `[{"prefix":"duel-"}]`, "needs an id"},
		{"relay::join", `[{"name":"den","maxPeers":2}]`, "needs an id"},
		{"relay::match", `[{"id":0,"pool":"duel"}]`, "needs an id"},
		{"relay::match", `["duel"]`, "must be a JSON object"},
		{"relay::time", `[]`, "takes one object"},
		{"relay::time", `[{"id":1},2]`, "takes one object"},
		{"relay::lock", `[{"id":1,"request":"unlock"}]`, `says "unlock"`},
	} {
		ann.emit(bad.event, bad.data)
		ann.expectError(bad.event, reason.InvalidRequest, bad.cause)
	}
	ann.emit("relay::join", `["den",{"maxPeers":2}]`)
	ann.expectError("relay::join", reason.ProtocolError, `unknown field "maxPeers"`)
}

func TestAnEventForSeveralPeers(t *testing.T) {
	c := start(t)
	ann, bob := pair(t, c)
	cy := connect(t, c, 0, "channel=room&name=Cy")
	cy.joined()
	di := connect(t, c, 1, "channel=room&name=Di")
	di.joined()
	for _, told := range []*client{ann, ann, bob, bob, cy} {
		told.await("relay::peer-joined")
	}
	ann.emit("relay::send", fmt.Sprintf(`[{"peer":[%d, %d]},"team",1]`, bob.id, cy.id))
	ann.emit("all", "[]")
	bob.expect("team", "[1]")
	cy.expect("team", "[1]")
	di.expect("all", "[]")
	for list, cause := range map[string]string{"": "1 to 255", strings.Repeat("1,", 255) + "1": "1 to 255", "1,null": "from 0 to 65535"} {
		ann.emit("relay::send", `[{"peer":[`+list+`]},"team"]`)
		ann.expectError("relay::send", reason.ProtocolError, cause)
	}
}
