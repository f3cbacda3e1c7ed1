package node

import (
	"math"

	"github.com/bobbin-relay/bobbin/relay/transport"
)

// maxPeerIDs is how many players a node can number. Ids have 16 bits, and 0 and 65535 are reserved.
const maxPeerIDs = math.MaxUint16 - 1

// memoryBudgetFor returns the default --memory-budget under a process's memory limit, which is 0 if there is none.
func memoryBudgetFor(limit int) int {
	if limit == 0 {
		return 1 << 30
	}
	return limit / 4
}

// processBytes is set aside for what a node needs whatever its number of clients.
const processBytes = 32 << 20

// connectionMemoryFor returns the default --connection-memory. With the memory
// budget, it leaves over a quarter of the limit to channels and the garbage collector.
func connectionMemoryFor(limit int) int { return max((limit-processBytes)/2, limit/4) }

// connectionLimit lowers --max-connections to what the node can serve. If it does, it names what is short.
// A flag of zero asks for as many as possible, and descriptors is zero if there is no limit on them.
func connectionLimit(flag, descriptors int) (limit int, cause string) {
	limit = flag
	if flag == 0 || flag > maxPeerIDs {
		limit, cause = maxPeerIDs, "a node has no more peer ids"
	}
	if usable := descriptors - reservedDescriptors(descriptors); descriptors > 0 && usable < limit {
		limit, cause = usable, "the limit on open files (ulimit -n) allows no more"
	}
	return limit, cause
}

func (n *Node) maxConnections() int {
	limit, _ := connectionLimit(n.config.Transport.MaxConnections, descriptorLimit())
	return limit
}

// logConnectionLimit warns only about a number that the operator chose.
func (n *Node) logConnectionLimit() {
	flag := n.config.Transport.MaxConnections
	limit, cause := connectionLimit(flag, descriptorLimit())
	switch {
	case limit == flag:
	case flag == 0 || flag == maxPeerIDs:
		n.log.Info("limiting connections", "limit", limit, "cause", cause)
	default:
		n.log.Warn("lowering --max-connections", "given", flag, "limit", limit, "cause", cause)
	}
}

// KernelBytes estimates the kernel's memory for the node's client sockets.
func (n *Node) KernelBytes() int { return n.transport.Connections() * transport.KernelBytesPerSocket }
