package relay

import (
	"encoding/binary"
	"iter"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// maxSplitBytes bounds what a run for several peers may grow to while an older
// release is in the cluster, where each of them needs a run of its own.
const maxSplitBytes = 1 << 20

// A PeerList has peer ids, each in two bytes, little-endian. It is a string so that a [Route] stays comparable.
type PeerList string

// PeerListOf returns the list of the ids.
func PeerListOf(ids ...uint16) PeerList {
	var packed []byte
	for _, id := range ids {
		packed = binary.LittleEndian.AppendUint16(packed, id)
	}
	return PeerList(packed)
}

// A keyList has peer keys, each in eight bytes.
type keyList []byte

// severalPeers stands in a run's header for its keyList. It is nobody's key, so
// a node that knows of no such lists drops the run.
const severalPeers channel.PeerKey = 1

func (l keyList) all() iter.Seq[channel.PeerKey] {
	return func(yield func(channel.PeerKey) bool) {
		for ; len(l) >= 8; l = l[8:] {
			if !yield(channel.PeerKey(binary.LittleEndian.Uint64(l))) {
				return
			}
		}
	}
}

func (l keyList) len() int { return len(l) / 8 }

func (l keyList) has(member channel.PeerKey) bool {
	for key := range l.all() {
		if key.SamePeer(member) {
			return true
		}
	}
	return false
}

func (l keyList) hasNode(node uint32) bool {
	for key := range l.all() {
		if key.Node() == node {
			return true
		}
	}
	return false
}

// addressTo fills in the recipients of a run to peers, or returns why it cannot be sent.
func (s *seat) addressTo(header *runHeader, route Route, messages []Message) reason.Reason {
	if route.Peers == "" {
		recipient := s.room.memberByID(route.Peer)
		if recipient == nil {
			return noSuchPeer()
		}
		header.to = recipient.Key
		return reason.Reason{}
	}
	var keys keyList
	for ids := route.Peers; len(ids) >= 2; ids = ids[2:] {
		m := s.room.memberByID(uint16(ids[0]) | uint16(ids[1])<<8)
		if m != nil && m.Key != s.key && !keys.has(m.Key) {
			keys = binary.LittleEndian.AppendUint64(keys, uint64(m.Key))
		}
	}
	if len(keys) == 0 {
		return noSuchPeer()
	}
	if s.peer.hub.LinkVersion() < replog.SessionsVersion {
		if _, size := withoutOversized(messages, 0); size*keys.len() > maxSplitBytes {
			return replog.TooNew()
		}
	}
	header.to, header.several = severalPeers, keys
	return reason.Reason{}
}

// SplitRun implements [replog.Listener].
func (r *room) SplitRun(run []byte) [][]byte {
	fields := wire.Reader{Rest: run}
	header, _ := unpackHeader(&fields) // this node packed it
	if header.to != severalPeers {
		return [][]byte{run}
	}
	var runs [][]byte
	for key := range header.several.all() {
		single := header
		single.to, single.several = key, nil
		runs = append(runs, append(packRun(nil, single, nil), fields.Rest...))
	}
	return runs
}
