package replog

import (
	"cmp"
	"fmt"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// An epoch is a period in which one owner serves a shard without a break. Its
// high half is a counter and its low half is the owner's id. Zero is none.
type epoch uint64

func (e epoch) next(owner cluster.NodeID) epoch { return (e>>32+1)<<32 | epoch(owner) }

// A position names one entry among all that any owner of the shard has numbered.
// Two copies that have the same position have the same history.
type position struct {
	_      struct{} `cbor:",toarray"`
	Epoch  epoch
	Serial uint64
}

func (p position) compare(q position) int {
	return cmp.Or(cmp.Compare(p.Epoch, q.Epoch), cmp.Compare(p.Serial, q.Serial))
}

func (p position) after(q position) bool { return p.compare(q) > 0 }

type entry struct {
	_  struct{} `cbor:",toarray"`
	At position
	// Origin and Number let a node recognise its own submission.
	Origin cluster.NodeID
	Number uint64
	// Body is a byte for its kind, then messages or an op.
	Body []byte
}

// entryOverhead is what a kept entry costs beside its body.
const entryOverhead = 64

func (e *entry) size() int { return len(e.Body) + entryOverhead }

func (e *entry) drops(node cluster.NodeID) bool {
	if e.Body[0] != bodyDropNode {
		return false
	}
	op, err := decodeOp(e.Body)
	return err == nil && op == channel.DropNode{Node: uint32(node)}
}

// The kinds of body. The values cross links, so they are append-only.
const (
	// MessageMark is the first byte of a body that holds messages, not an op.
	MessageMark byte = iota
	bodyJoin
	bodyLeave
	bodyKick
	bodyClose
	bodyDropNode
	bodyReserve
	bodyRelease
	bodyRename
	bodySetRules
	bodyMerge

	// These need [SessionsVersion].
	bodyNumbered // see [AppendNumbered]
	bodyMove
	bodySuspend
	bodyMarkAway
	bodyAcknowledge
	bodyForget
	bodySetStandby
	bodyRequest
	bodyCreate
	bodyExpire
)

func hasMessages(body []byte) bool { return body[0] == MessageMark || body[0] == bodyNumbered }

// Encode returns the body of an op, for [Replica.Post].
func Encode(op channel.Op) []byte { return encodeOp(op) }

func encodeOp(op any) []byte {
	var kind byte
	switch op.(type) {
	case channel.Join:
		kind = bodyJoin
	case channel.Leave:
		kind = bodyLeave
	case channel.Kick:
		kind = bodyKick
	case channel.Close:
		kind = bodyClose
	case channel.DropNode:
		kind = bodyDropNode
	case channel.Reserve:
		kind = bodyReserve
	case channel.Release:
		kind = bodyRelease
	case channel.Rename:
		kind = bodyRename
	case channel.SetRules:
		kind = bodySetRules
	case channel.Merge:
		kind = bodyMerge
	case channel.Move:
		kind = bodyMove
	case channel.Suspend:
		kind = bodySuspend
	case channel.MarkAway:
		kind = bodyMarkAway
	case Acknowledge:
		kind = bodyAcknowledge
	case Forget:
		kind = bodyForget
	case setStandby:
		kind = bodySetStandby
	case channel.Request:
		kind = bodyRequest
	case channel.Create:
		kind = bodyCreate
	case channel.Expire:
		kind = bodyExpire
	default:
		panic(fmt.Sprintf("replog: %T does not belong in a log", op))
	}
	return wire.Marshal(kind, op)
}

func decodeOp(body []byte) (any, error) {
	switch kind, data := body[0], body[1:]; kind {
	case bodyJoin:
		return wire.Unmarshal[channel.Join](data)
	case bodyLeave:
		return wire.Unmarshal[channel.Leave](data)
	case bodyKick:
		return wire.Unmarshal[channel.Kick](data)
	case bodyClose:
		return wire.Unmarshal[channel.Close](data)
	case bodyDropNode:
		return wire.Unmarshal[channel.DropNode](data)
	case bodyReserve:
		return wire.Unmarshal[channel.Reserve](data)
	case bodyRelease:
		return wire.Unmarshal[channel.Release](data)
	case bodyRename:
		return wire.Unmarshal[channel.Rename](data)
	case bodySetRules:
		return wire.Unmarshal[channel.SetRules](data)
	case bodyMerge:
		return wire.Unmarshal[channel.Merge](data)
	case bodyMove:
		return wire.Unmarshal[channel.Move](data)
	case bodySuspend:
		return wire.Unmarshal[channel.Suspend](data)
	case bodyMarkAway:
		return wire.Unmarshal[channel.MarkAway](data)
	case bodyAcknowledge:
		return wire.Unmarshal[Acknowledge](data)
	case bodyForget:
		return wire.Unmarshal[Forget](data)
	case bodySetStandby:
		return wire.Unmarshal[setStandby](data)
	case bodyRequest:
		return wire.Unmarshal[channel.Request](data)
	case bodyCreate:
		return wire.Unmarshal[channel.Create](data)
	case bodyExpire:
		return wire.Unmarshal[channel.Expire](data)
	}
	return nil, fmt.Errorf("an entry is of unknown kind %d", body[0])
}
