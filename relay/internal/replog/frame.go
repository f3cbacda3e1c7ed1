package replog

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// The kinds of frame, its first byte. The values cross links, so they are append-only.
const (
	// To the owner.
	frameReport    byte = iota // report
	frameDetach                // nothing: the node follows someone else now
	frameSubscribe             // a channel's key
	frameRelease               // a channel's key
	frameSubmit                // see appendEntryHeader
	frameAck                   // the position of the latest frame that the node took in

	// From the owner.
	frameSync     // syncFrame
	frameRecall   // the nonce of a report that the node must make again
	frameSnapshot // snapshotFrame
	frameEntry    // see appendEntryHeader
	frameTrim     // trimFrame

	// To the owner, from [SessionsVersion] on.
	frameConfirm // see [Replica.confirm]
)

// A report is all that a node holds of a shard.
type report struct {
	// Nonce comes back in the answer.
	Nonce uint64
	// Term is that of the claim which the node follows.
	Term uint32
	// Epoch is the last one that the node was in step with.
	Epoch  epoch
	Copies []*channelCopy
}

// A syncFrame answers a report, and has one update for each of its copies.
type syncFrame struct {
	Nonce   uint64
	At      position
	Updates []update
}

// An update has the entries that a copy lacks or, if it has diverged, its replacement.
type update struct {
	Key         string
	Missing     []entry
	Stable      position
	Replacement *channelCopy
}

type snapshotFrame struct {
	// At is for the node to acknowledge, and with it the copy's tail.
	At   position
	Copy *channelCopy
	// Standby says that the node has not asked for the copy, and is to keep it.
	Standby bool `cbor:",omitempty"`
}

// A trimFrame says that all nodes have a channel's entries up to Stable.
type trimFrame struct {
	Epoch  epoch
	Key    string
	Stable position
}

// appendEntryHeader writes all of an entry but its body, which follows to the
// end of the frame. A submission has no position yet, and an entry goes back
// to its origin without a body.
func appendEntryHeader(dst []byte, kind byte, key string, e *entry) []byte {
	dst = wire.AppendBytes(append(dst, kind), key)
	dst = binary.AppendUvarint(dst, uint64(e.At.Epoch))
	dst = binary.AppendUvarint(dst, e.At.Serial)
	dst = binary.AppendUvarint(dst, uint64(e.Origin))
	return binary.AppendUvarint(dst, e.Number)
}

func readEntry(data []byte) (key []byte, e entry, err error) {
	r := wire.Reader{Rest: data}
	key = r.Bytes()
	e.At = position{Epoch: epoch(r.Uvarint()), Serial: r.Uvarint()}
	e.Origin, e.Number = cluster.NodeID(r.Uvarint()), r.Uvarint()
	e.Body = r.Rest
	return key, e, r.Err()
}

// Receive takes a frame from another node's Shard, and keeps no reference to it.
func (s *Shard) Receive(from cluster.NodeID, frame []byte) error {
	if len(frame) == 0 {
		return errors.New("a frame is empty")
	}
	switch kind, data := frame[0], frame[1:]; kind {
	case frameEntry:
		return s.receiveEntry(data)
	case frameSync:
		return wire.Handle(data, s.receiveSync)
	case frameRecall:
		return wire.Handle(data, s.receiveRecall)
	case frameSnapshot:
		return wire.Handle(data, s.receiveSnapshot)
	case frameTrim:
		return wire.Handle(data, s.receiveTrim)
	case frameReport, frameDetach, frameSubscribe, frameRelease, frameSubmit, frameAck, frameConfirm:
		if s.leader == nil {
			return nil // the sender is about to hear that this node has yielded
		}
		return s.leader.receive(from, kind, data)
	default:
		return fmt.Errorf("a frame is of unknown kind %d", kind)
	}
}

func (l *leader) receive(from cluster.NodeID, kind byte, data []byte) error {
	if kind == frameReport {
		return wire.Handle(data, func(r *report) { l.receiveReport(from, r) })
	}
	if kind == frameDetach {
		l.detach(from)
		return nil
	}
	f := l.follower(from)
	if f == nil || !f.attached {
		return nil // the node will report, and then repeat what still matters
	}
	switch kind {
	case frameSubmit:
		return l.receiveSubmission(f, data)
	case frameConfirm:
		return l.receiveConfirmation(f, data)
	case frameAck:
		return wire.Handle(data, func(at position) { l.receiveAck(f, at) })
	case frameSubscribe:
		return wire.Handle(data, func(key string) { l.subscribe(f, key) })
	default:
		return wire.Handle(data, func(key string) { l.release(f, key) })
	}
}

func (s *Shard) send(to cluster.NodeID, kind byte, frame any) {
	s.host.Send(to, wire.Marshal(kind, frame), nil)
}
