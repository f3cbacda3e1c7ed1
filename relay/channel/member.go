package channel

import "strconv"

// A Protocol is a family of clients.
type Protocol uint8

// The values cross the cluster's links, so they are append-only.
const (
	// Server stands for the relay itself and its backends.
	Server Protocol = iota
	Lacewing
	CWDTP
	Messenger
	Sockety
	Telehash
)

// String returns the protocol's name as metrics and logs spell it.
func (p Protocol) String() string {
	names := [...]string{"server", "lacewing", "cwdtp", "messenger", "sockety", "telehash"}
	if int(p) < len(names) {
		return names[p]
	}
	return "protocol" + strconv.Itoa(int(p))
}

// A PeerKey identifies a peer in the whole cluster, and names its node. Zero is
// nobody. A resumable peer gets a new key when it moves; see [Member.Identity].
type PeerKey uint64

// NewPeerKey returns the key of a node's serial-th peer.
func NewPeerKey(node, serial uint32) PeerKey { return PeerKey(node)<<32 | PeerKey(serial) }

// Node returns the id of the node that the peer is connected to.
func (k PeerKey) Node() uint32 { return uint32(k >> 32) }

// On returns the key that the same peer has after a move to the node.
func (k PeerKey) On(node uint32) PeerKey { return NewPeerKey(node, uint32(k)) }

// SamePeer reports whether two keys from one channel are of one peer, before and after any move.
func (k PeerKey) SamePeer(other PeerKey) bool { return uint32(k) == uint32(other) }

// A Member is a peer as one channel knows it.
type Member struct {
	Key PeerKey
	// ID is what clients call the peer. It is the same in all of its channels.
	ID       uint16
	Protocol Protocol
	Name     string
	// NameKey is the form in which Name is compared, worked out once by the peer's own node so that
	// releases with different Unicode tables reach the same verdicts.
	NameKey string
	// Label is for the peer's protocol, such as a name that CheckName refuses.
	Label string
	// AnyName asks for a numbered suffix, not a refusal, when Name is taken.
	AnyName bool
	// Admitted says that the peer's token covered the channel when it joined.
	Admitted bool
	// Session is set if the peer outlives its connection.
	Session Session `cbor:",omitzero"`
}

// withSuffix returns m under the name "Name (n)".
func (m Member) withSuffix(n int) Member {
	suffix := " (" + strconv.Itoa(n) + ")"
	m.Name = Truncate(m.Name, MaxNameBytes-len(suffix)) + suffix
	m.NameKey += suffix
	return m
}
