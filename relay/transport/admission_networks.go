package transport

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// Networks is a set of IP addresses. The zero value is empty.
type Networks struct {
	prefixes map[netip.Prefix]bool
	lengths  []int // the distinct prefix lengths; a look-up tries each, however many prefixes there are
}

// ParseNetworks reads addresses and CIDR networks.
func ParseNetworks(entries ...string) (Networks, error) {
	n := Networks{prefixes: map[netip.Prefix]bool{}}
	for _, entry := range entries {
		prefix, err := parseNetwork(strings.TrimSpace(entry))
		if err != nil {
			return Networks{}, fmt.Errorf("%.64q is not an IP address or a network such as 192.0.2.0/24", entry)
		}
		n.prefixes[prefix] = true
		if !slices.Contains(n.lengths, prefix.Bits()) {
			n.lengths = append(n.lengths, prefix.Bits())
		}
	}
	return n, nil
}

func parseNetwork(text string) (netip.Prefix, error) {
	if ip, err := netip.ParseAddr(text); err == nil {
		return ip.Unmap().Prefix(ip.Unmap().BitLen())
	}
	prefix, err := netip.ParsePrefix(text)
	const mappedBits = 96
	if prefix.Addr().Is4In6() && prefix.Bits() >= mappedBits {
		prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-mappedBits)
	}
	return prefix.Masked(), err
}

// Contains reports whether ip is in the set.
func (n Networks) Contains(ip netip.Addr) bool {
	for _, bits := range n.lengths {
		if prefix, err := ip.Unmap().Prefix(bits); err == nil && n.prefixes[prefix] {
			return true
		}
	}
	return false
}

func unmapped(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}
