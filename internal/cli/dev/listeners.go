package dev

import (
	"cmp"
	"fmt"
	"math"
	"net"
	"strconv"

	"github.com/bobbin-relay/bobbin/internal/node"
)

const loopbackHost = "127.0.0.1"

// An optionalListener is one that a flag of `bobbin serve` turns on.
type optionalListener struct {
	name string
	// addr points into a node's configuration.
	addr *string
}

// optionalListeners returns those that are on.
func optionalListeners(c *node.Config) []optionalListener {
	var on []optionalListener
	for _, l := range []optionalListener{
		{node.BackendListener, &c.Backend.Listen},
		{node.MessengerListener, &c.Messenger.Listen},
		{node.SocketyListener, &c.Sockety.Listen},
		{node.TelehashListener, &c.Telehash.Listen},
	} {
		if *l.addr != "" {
			on = append(on, l)
		}
	}
	return on
}

// shiftAddr adds offset to an address's port, unless that is 0. An empty host becomes loopback.
func shiftAddr(addr string, offset int) (string, error) {
	host, portText, err := net.SplitHostPort(addr)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return "", fmt.Errorf("%q is not HOST:PORT or :PORT", addr)
	}
	if int(port)+offset > math.MaxUint16 {
		return "", fmt.Errorf("port %d is too high, as the other nodes' ports follow it in steps of %d", port, portStep)
	}
	return joinPort(cmp.Or(host, loopbackHost), int(port), offset), nil
}

func loopback(firstPort, offset int) string { return joinPort(loopbackHost, firstPort, offset) }

func joinPort(host string, firstPort, offset int) string {
	if firstPort == 0 {
		offset = 0
	}
	return net.JoinHostPort(host, strconv.Itoa(firstPort+offset))
}
