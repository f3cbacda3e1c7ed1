package node

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// SetPublicAddresses tells the cluster where clients can reach this node directly. None turns gathering on it off.
func (n *Node) SetPublicAddresses(urls []string) error {
	if err := checkPublicAddresses(urls); err != nil {
		return fmt.Errorf("--public-address: %w", err)
	}
	n.hub.SetPublicAddresses(urls)
	return nil
}

func checkPublicAddresses(urls []string) error {
	schemes := map[string]bool{}
	for _, url := range urls {
		scheme, _, hasScheme := strings.Cut(url, "://")
		addr, err := relayaddr.Parse(url)
		switch {
		case err != nil:
			return err
		case !hasScheme || scheme != strings.ToLower(scheme) || url != strings.TrimSpace(url):
			return fmt.Errorf("%q must begin with tcp://, tls://, ws:// or wss://, and have no spaces", url)
		case schemes[scheme]:
			return fmt.Errorf("there are two %s addresses, and a client would take only the first", scheme)
		}
		if ip, err := netip.ParseAddr(addr.Host()); err == nil && ip.IsUnspecified() {
			return errors.New(url + " is no address that a client can connect to")
		}
		schemes[scheme] = true
	}
	return nil
}
