package node

import (
	"net"

	"github.com/bobbin-relay/bobbin/internal/connlimit"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// reservedDescriptors returns how many descriptors are kept from players, under a
// limit on open files. Zero is no limit.
func reservedDescriptors(limit int) int {
	const least, most = 512, 4096
	if limit == 0 {
		return most
	}
	return min(max(limit/4, least), most, limit/2)
}

// Apart from those for refused players, the reserved descriptors are counted in shares.
// The admin, backend, gossip and link ports each get one for anonymous connections. The
// admin and backend ports each get trustedShares more. ownShares are for files and links.
const (
	trustedShares = 4
	ownShares     = 3
	totalShares   = 4 + 2*trustedShares + ownShares
	minShare      = 8
)

// descriptorShare returns the size of a share under a limit on open files.
func descriptorShare(limit int) int {
	return max(minShare, (reservedDescriptors(limit)-transport.MaxRefusals)/totalShares)
}

// limitControlPort bounds the connections of the admin port or the backend port.
func limitControlPort(listener net.Listener) net.Listener {
	share := descriptorShare(descriptorLimit())
	return connlimit.New(share, trustedShares*share).Listener(listener)
}
