package doctor

import (
	"net"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
)

// Only Linux has every loopback address without being told.
func TestABalancerThatHidesAddresses(t *testing.T) {
	t.Parallel()
	addr := balance(t, &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 9, 0, 1)}}, loneNode(t))
	ctx, hole := blackHole(t)
	examine(ctx, t, Options{Addr: addr, Client: client.Options{UDPAddr: hole}}, false,
		"warn address the relay sees 127.9.0.1, not this machine's 127.0.0.1 .* externalTrafficPolicy: Local",
		"FAIL udp .* hides client addresses.* --udp-source-match any")
}
