package doctor

import (
	"context"
	"encoding/json"
	"fmt"
	"net/netip"

	"github.com/bobbin-relay/bobbin/client"
)

// relaySubchannel is where Bobbin answers an empty binary message with the sender's address.
const relaySubchannel = 255

const hiddenAddressAdvice = `Limits and bans by address then hit strangers, and datagrams may not match their connection.
	Set externalTrafficPolicy: Local on the Service, or have the balancer send the PROXY protocol
	(--proxy-protocol) or X-Forwarded-For, and name it in --trusted-proxies.`

// checkAddress only warns, because a relay still works when it cannot see its clients' addresses.
func (c *checker) checkAddress(ctx context.Context, p *probe) {
	where, err := c.askWhere(ctx, p)
	if err != nil {
		c.report.add("address", finding{warning, "the relay did not say which address it sees: " + err.Error(), "It may not be Bobbin."})
		return
	}
	f := judgeAddress(p.local.Addr(), p.remote.Addr(), where.Address.Addr().Unmap())
	c.hidesAddresses = f.verdict == warning
	c.report.add("address", f)
}

// An addressNotice says which address the relay sees for a client, and which node serves it.
type addressNotice struct {
	Address netip.AddrPort `json:"address"`
	Node    string         `json:"node"`
}

func (c *checker) askWhere(ctx context.Context, p *probe) (addressNotice, error) {
	ctx, cancel := context.WithTimeout(ctx, c.options.Client.Timeout)
	defer cancel()
	if err := p.client.SendToServer(ctx, client.Binary(relaySubchannel, nil)); err != nil {
		return addressNotice{}, err
	}
	var notice addressNotice
	err := p.await(ctx, func(event client.Event) bool {
		m, ok := event.(client.Received)
		return ok && m.Channel == nil && m.Subchannel == relaySubchannel && json.Unmarshal(m.Data, &notice) == nil && notice.Address.IsValid()
	})
	return notice, err
}

// judgeAddress compares the ends of the client's socket with the address that the relay sees.
func judgeAddress(local, remote, seen netip.Addr) finding {
	changed := fmt.Sprintf("the relay sees %s, not this machine's %s", seen, local)
	switch {
	case seen.WithZone("") == local.WithZone(""):
		return passed("the relay sees this machine's address, %s", seen)
	case isPublic(seen) && !isPublic(local) && seen != remote:
		return passed("the relay sees %s, which should be this network's public address", seen)
	case isPublic(remote) || seen == remote:
		return finding{warning, changed, "A balancer or proxy hides client addresses. " + hiddenAddressAdvice}
	}
	return finding{warning, changed, "Unless that is a NAT of your own, a balancer or proxy hides client addresses. " + hiddenAddressAdvice}
}

func isPublic(addr netip.Addr) bool {
	carrierNAT := netip.MustParsePrefix("100.64.0.0/10")
	return addr.IsGlobalUnicast() && !addr.IsPrivate() && !carrierNAT.Contains(addr)
}
