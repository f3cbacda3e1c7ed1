package codec

import "encoding/binary"

// prefixType is a kind of message that Lacewing does not have.
const prefixType = 0xf0

// A Secret shows that a datagram is from the client whose id it has.
type Secret [12]byte

// A Prefix goes in front of a resumable client's datagrams.
type Prefix struct {
	// Node has the client's connection. The client's id does not show that, once it has moved.
	Node   uint32
	Secret Secret
}

const prefixBytes = 1 + 4 + len(Secret{})

// Append appends the prefix as a client sends it.
func (p Prefix) Append(dst []byte) []byte {
	dst = binary.LittleEndian.AppendUint32(append(dst, prefixType), p.Node)
	return append(dst, p.Secret[:]...)
}

// CutPrefix returns a datagram's prefix, if it has one, and the rest.
func CutPrefix(datagram []byte) (p Prefix, rest []byte, found bool) {
	if len(datagram) < prefixBytes || datagram[0] != prefixType {
		return Prefix{}, datagram, false
	}
	p.Node = binary.LittleEndian.Uint32(datagram[1:])
	p.Secret = Secret(datagram[5:prefixBytes])
	return p, datagram[prefixBytes:], true
}
