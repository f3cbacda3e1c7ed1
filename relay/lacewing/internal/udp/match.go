// Package udp decides which client a datagram belongs to. Lacewing's only credential on
// UDP is a 16-bit id, so the source address has to do the rest. The rules here
// do no I/O and read no clock.
package udp

import (
	"fmt"
	"net/netip"
)

// A Match says how alike a datagram's source IP and a connection's are. Closer is greater.
type Match uint8

// The matches, from loosest to closest.
const (
	Any Match = iota + 1
	// Subnet allows for carrier NAT, which may give one player two addresses.
	Subnet
	Exact
)

const subnetBits4, subnetBits6 = 16, 48

func compare(a, b netip.Addr) Match {
	a, b = a.Unmap().WithZone(""), b.Unmap().WithZone("")
	bits := subnetBits6
	if a.Is4() {
		bits = subnetBits4
	}
	switch {
	case a == b:
		return Exact
	case netip.PrefixFrom(a, bits).Contains(b):
		return Subnet
	}
	return Any
}

func (m Match) String() string {
	switch m {
	case Exact:
		return "exact"
	case Subnet:
		return "subnet"
	}
	return "any"
}

// MarshalText returns the name that flags use.
func (m Match) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads the name that flags use.
func (m *Match) UnmarshalText(name []byte) error {
	for _, match := range []Match{Exact, Subnet, Any} {
		if match.String() == string(name) {
			*m = match
			return nil
		}
	}
	return fmt.Errorf("%q is not exact, subnet or any", name)
}
