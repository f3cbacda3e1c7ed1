package client

import (
	"slices"
	"strings"
	"testing"
)

func TestAMoveKeepsItsTransportAndItsTLS(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ from, urls, want string }{
		{"tcp://a", "tls://n:2 ws://n:3/ tcp://n:1", "tcp://n:1"},
		{"tcp://a", "wss://n:4/ tls://n:2", "tls://n:2"},
		{"tcp://a", "ws://n:3/ quic://n:5", ""},
		{"tls://a", "tcp://n:1 tls://n:2", "tls://n:2"},
		{"tls://a", "tcp://n:1 wss://n:4/", ""},
		{"ws://a", "ws://n:3/ wss://n:4/", "ws://n:3/"},
		{"ws://a", "tcp://n:1 wss://n:4/", "wss://n:4/"},
		{"wss://a", "ws://n:3/ tls://n:2", ""},
	} {
		present, _ := parseEndpoints([]string{test.from})
		var got string
		if picked := directEndpoint(present[0], strings.Fields(test.urls)); picked != nil {
			got = picked.given
		}
		if got != test.want {
			t.Errorf("from %s, of %s: got %q, want %q", test.from, test.urls, got, test.want)
		}
	}
}

func TestUnderTLSDatagramsFollowAMoveOnlyIfTheGameUsesThem(t *testing.T) {
	t.Parallel()
	present, _ := parseEndpoints([]string{"tls://a"})
	to := *directEndpoint(present[0], []string{"tcp://n:1", "tls://n:2"})
	if got := udpAddrs(to, nil, Options{UDPAddr: "a:9"}); !slices.Equal(got, []string{"n:1", "a:9"}) {
		t.Errorf("with an address for UDP, datagrams go to %v", got)
	}
	if got := udpAddrs(to, nil, Options{}); got != nil {
		t.Errorf("without one, they go to %v", got)
	}
}
