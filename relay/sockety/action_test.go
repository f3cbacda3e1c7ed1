package sockety

import (
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/relay"
)

func TestParseAction(t *testing.T) {
	for name, want := range map[string]action{
		"":                                   {command: sendAction},
		"relay":                              {command: sendAction, topic: "relay"},
		"chat?peer=Ann":                      {command: sendAction, topic: "chat?peer=Ann"},
		"relay.join":                         {command: joinAction},
		"relay.kick?id=0":                    {command: kickAction, hasID: true},
		"relay.send?action=":                 {command: sendAction},
		"relay.send?action=a&server=1":       {command: sendAction, topic: "a", toServer: true},
		"relay.send?action=%26&peer=A+B":     {command: sendAction, topic: "&", peerName: "A B"},
		"relay.send?action&id=65535&blast=1": {command: sendAction, peerID: 65535, hasID: true, blast: true},
	} {
		if got, why := parseAction(name); got != want || !why.IsZero() {
			t.Errorf("%s: got %+v, %v", name, got, why)
		}
	}
}

func TestBadActionsNameTheirFault(t *testing.T) {
	for name, want := range map[string]string{
		"relay.":                             `no action "relay."`,
		"relay.\x1b[2J":                      `no action "relay.\x1b[2J"`,
		"relay.join?channel=a":               `no parameter "channel"`,
		"relay.send":                         "needs the parameter action",
		"relay.send?action=%zz":              "cannot be read",
		"relay.send?action=a&per=Ann":        `no parameter "per"`,
		"relay.send?action=a&peer=":          `peer cannot be ""`,
		"relay.send?action=a&channel=":       `channel cannot be ""`,
		"relay.send?action=a&peer=A&peer=B":  `peer cannot be "A,B"`,
		"relay.send?action=a&id=65536":       `id cannot be "65536"`,
		"relay.send?action=a&ids=":           `ids cannot be ""`,
		"relay.send?action=a&ids=1,,2":       `ids cannot be "1,,2"`,
		"relay.send?action=a&ids=1&id=2":     "no peer and no id",
		"relay.send?action=a&ids=1&server=1": "no channel and no peer",
		"relay.send?action=a&blast=perhaps":  `blast cannot be "perhaps"`,
		"relay.send?action=a&server=1&id=1":  "no channel and no peer",
		"relay." + strings.Repeat("x", 9999): strings.Repeat("x", 94) + `"`,
	} {
		if _, why := parseAction(name); !strings.Contains(why.Text, want) || len(why.Text) > 200 {
			t.Errorf("%.50q: got %.300q, want %q", name, why.Text, want)
		}
	}
}

func TestArgument(t *testing.T) {
	token := strings.Repeat("t", 150) // with its MessagePack prefix, this is valid UTF-8 too
	for payload, want := range map[string]string{
		"": "", "Ann": "Ann", "علي": "علي", "\xa0": "", "\xa3Ann": "Ann",
		"\xd9\x96" + token: token, "\xda\x00\x03Ann": "Ann", "\xdb\x00\x00\x00\x03Ann": "Ann",
	} {
		if got, why := argument([]byte(payload)); got != want || !why.IsZero() {
			t.Errorf("%q: got %q, %v", payload, got, why)
		}
	}
	for _, payload := range []string{"\xa4Ann", "\xa2Ann", "\xd9", "\xdb\xff\xff\xff\xffAnn", "\xa1\xff", "\xc0"} {
		if got, why := argument([]byte(payload)); why.IsZero() {
			t.Errorf("%q reads as %q", payload, got)
		}
	}
}

func TestKinds(t *testing.T) {
	for payload, want := range map[string]relay.Kind{
		"": relay.Text, "two\nlines": relay.Text, "[1]": relay.Text, "{": relay.Text, `{"a":1}`: relay.Object,
		"\x01": relay.Binary, "\xa2hi": relay.Binary, "{\"\xff\":1}": relay.Binary,
	} {
		if got, _, _ := toHub([]byte(payload), ""); got != want {
			t.Errorf("%q is of kind %d, want %d", payload, got, want)
		}
	}
	for kind, payload := range map[string]string{"text": "\xff", "object": "{", "number": "2147483648", "float": "1"} {
		if _, _, why := toHub([]byte(payload), kind); why.IsZero() {
			t.Errorf("%q passed for %s", payload, kind)
		}
	}
}
