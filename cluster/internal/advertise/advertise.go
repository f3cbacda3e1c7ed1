// Package advertise detects the address at which other nodes can reach this host.
package advertise

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// A candidate is one of the host's addresses.
type candidate struct {
	ip           netip.Addr
	device       string
	defaultRoute bool // traffic to the internet leaves from it
}

// Detect returns the address from which the host reaches the first of the seeds
// that it has a route to. Without such a seed, it picks among the interfaces.
func Detect(seeds []netip.AddrPort) (netip.Addr, error) {
	for _, seed := range seeds {
		// A loopback seed says nothing: a host's own name often resolves to 127.0.1.1.
		if source := sourceFor(seed); source.IsGlobalUnicast() {
			return source, nil
		}
	}
	candidates, err := listCandidates()
	if err != nil {
		return netip.Addr{}, fmt.Errorf("list the network interfaces: %w", err)
	}
	if len(candidates) == 0 {
		return netip.Addr{}, errors.New("the host has only loopback and link-local addresses")
	}
	return best(candidates), nil
}

// sourceFor returns the zero address if there is no route. Connecting a UDP socket sends nothing.
func sourceFor(to netip.AddrPort) netip.Addr {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(to))
	if err != nil {
		return netip.Addr{}
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
}

func listCandidates() ([]candidate, error) {
	// Addresses that are reserved for documentation match only a default route.
	defaults := []netip.Addr{
		sourceFor(netip.MustParseAddrPort("203.0.113.1:9")),
		sourceFor(netip.MustParseAddrPort("[2001:db8::1]:9")),
	}
	devices, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	var candidates []candidate
	for _, device := range devices {
		if device.Flags&net.FlagUp == 0 {
			continue
		}
		addrs, err := device.Addrs()
		if err != nil {
			return nil, err
		}
		for _, addr := range addrs {
			prefix, err := netip.ParsePrefix(addr.String())
			if ip := prefix.Addr(); err == nil && ip.IsGlobalUnicast() {
				candidates = append(candidates, candidate{ip: ip, device: device.Name, defaultRoute: slices.Contains(defaults, ip)})
			}
		}
	}
	return candidates, nil
}

// best prefers, in this order: an interface that leaves the host, IPv4, a
// private address, and the default route.
func best(candidates []candidate) netip.Addr {
	return slices.MinFunc(candidates, func(a, b candidate) int {
		return cmp.Or(
			trueFirst(!a.isHostOnly(), !b.isHostOnly()),
			trueFirst(a.ip.Is4(), b.ip.Is4()),
			trueFirst(isPrivate(a.ip), isPrivate(b.ip)),
			trueFirst(a.defaultRoute, b.defaultRoute),
		)
	}).ip
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// isHostOnly recognises, by their names, the interfaces that lead to a host's own
// containers and virtual machines.
func (c candidate) isHostOnly() bool {
	prefixes := []string{
		"docker", "br-", "veth", "podman", "cni", "flannel", "cali", "cilium", "kube-",
		"virbr", "lxcbr", "lxdbr", "incusbr", "vboxnet", "vmnet", "bridge", "vEthernet",
	}
	return !c.defaultRoute && slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(c.device, prefix) })
}

// isPrivate includes the shared range of RFC 6598, which clouds and VPNs use.
func isPrivate(ip netip.Addr) bool {
	return ip.IsPrivate() || netip.MustParsePrefix("100.64.0.0/10").Contains(ip)
}
