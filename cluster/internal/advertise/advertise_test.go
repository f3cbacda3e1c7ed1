package advertise

import (
	"net/netip"
	"slices"
	"testing"
)

func TestTheBestAddressWithoutASeed(t *testing.T) {
	on := func(device, ip string, defaultRoute bool) candidate {
		return candidate{ip: netip.MustParseAddr(ip), device: device, defaultRoute: defaultRoute}
	}
	docker, public := on("docker0", "172.17.0.1", false), on("eth0", "198.51.100.7", true)
	for name, test := range map[string]struct{ better, worse candidate }{
		"a public address before Docker's":      {public, docker},
		"a public address before Compose's":     {public, on("br-0123456789ab", "172.18.0.1", false)},
		"IPv6 before Docker's":                  {on("eth0", "2001:db8::7", true), docker},
		"a host without a default route":        {on("eth0", "192.168.1.7", false), docker},
		"a private network before the internet": {on("eth1", "10.0.0.7", false), public},
		"a VPN before the internet":             {on("tailscale0", "100.64.0.7", false), public},
		"the default route among private ones":  {on("eth1", "10.1.0.7", true), on("eth0", "10.0.0.7", false)},
		"a bridge that has the default route":   {on("br-lan", "192.168.1.7", true), on("wg0", "10.0.0.7", false)},
		"IPv4 before a private address of IPv6": {public, on("eth0", "fd00::7", true)},
	} {
		candidates := []candidate{test.better, test.worse}
		for range 2 {
			if got := best(candidates); got != test.better.ip {
				t.Errorf("%s: got %v", name, got)
			}
			slices.Reverse(candidates)
		}
	}
}
