package node

import (
	"strings"
	"testing"
)

func TestPublicAddressesAreChecked(t *testing.T) {
	for urls, want := range map[string]string{
		"tcp://a:1,tls://a,ws://[::1]:2/x,wss://a.example": "",
		"a:1":              "must begin with",
		"WS://a":           "must begin with",
		"http://a":         "the scheme is http",
		"ws://:6121":       "want HOST:PORT",
		"ws://a,ws://b":    "two ws addresses",
		"tcp://0.0.0.0:80": "no address that a client",
	} {
		got := ""
		if err := checkPublicAddresses(strings.Split(urls, ",")); err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got %q, want %q", urls, got, want)
		}
	}
}
