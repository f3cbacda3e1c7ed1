package transport

import (
	"bufio"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/pires/go-proxyproto"
)

// maxProxyLine is the longest header of PROXY version 1.
const maxProxyLine = 107

// readProxyHeader returns the client that a PROXY header names, or the proxy if it names none.
func readProxyHeader(r *bufio.Reader, proxy netip.AddrPort) (netip.AddrPort, error) {
	// The library refuses a version 1 line that arrives in pieces, so wait for all of it.
	for size := 1; size <= maxProxyLine; size++ {
		start, err := r.Peek(size)
		if err != nil {
			return proxy, err
		}
		prefix := min(size, len("PROXY"))
		isVersion1 := string(start[:prefix]) == "PROXY"[:prefix]
		if !isVersion1 || start[size-1] == '\n' {
			break
		}
	}
	header, err := proxyproto.Read(r)
	if err != nil {
		return proxy, err
	}
	if source, ok := header.SourceAddr.(*net.TCPAddr); ok && header.Command.IsProxy() {
		return unmapped(source.AddrPort()), nil
	}
	return proxy, nil
}

// forwardedClient returns the rightmost address of X-Forwarded-For that is not a
// trusted proxy. Addresses further left are ignored, because the client can forge them.
func forwardedClient(peer netip.AddrPort, headers []string, trusted Networks) netip.AddrPort {
	for _, hop := range slices.Backward(strings.Split(strings.Join(headers, ","), ",")) {
		if !trusted.Contains(peer.Addr()) {
			break
		}
		hop = strings.TrimSpace(hop)
		addr, err := netip.ParseAddrPort(hop)
		if err != nil {
			ip, err := netip.ParseAddr(strings.Trim(hop, "[]"))
			if err != nil {
				break
			}
			addr = netip.AddrPortFrom(ip, 0)
		}
		// A zone is free text, and means nothing on this host.
		peer = netip.AddrPortFrom(addr.Addr().Unmap().WithZone(""), addr.Port())
	}
	return peer
}
