package transfer

import (
	"math"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// maxSilentTicks is how long a node may go without pulling. A tick is half a stall
// time-out, so this covers its wait for a chunk and then for its next keepAlive.
const maxSilentTicks = 5

// A receiverSet tracks one upload's receivers, and the nodes that pull for them. It has no lock and no clock.
type receiverSet struct {
	// peers is nil until the header has its place in the log. Nodes may pull before that.
	peers   map[channel.PeerKey]bool
	readers map[cluster.NodeID]*reader

	delivered bool
	failure   reason.Reason
}

type reader struct {
	next        int64
	peers       int
	silentTicks int
	quit        bool
}

func (s *receiverSet) known() bool { return s.peers != nil }

// reader returns nil for a node that has no receivers, or has quit.
func (s *receiverSet) reader(node cluster.NodeID) *reader {
	if s.readers[node] == nil && !s.known() {
		if s.readers == nil {
			s.readers = map[cluster.NodeID]*reader{}
		}
		s.readers[node] = new(reader)
	}
	if r := s.readers[node]; r != nil && !r.quit {
		return r
	}
	return nil
}

func (s *receiverSet) set(keys []channel.PeerKey) {
	if s.known() {
		return
	}
	peers := make(map[channel.PeerKey]bool, len(keys))
	for _, key := range keys {
		peers[key] = true
		if r := s.reader(cluster.NodeID(key.Node())); r != nil {
			r.peers++
		}
	}
	s.peers = peers
	for node, r := range s.readers {
		if r.peers == 0 { // it saw the header in a log that was later replaced
			s.quit(node, receiverLeft())
		}
	}
}

func (s *receiverSet) remove(key channel.PeerKey) {
	if !s.peers[key] {
		return
	}
	delete(s.peers, key)
	node := cluster.NodeID(key.Node())
	if r := s.reader(node); r != nil {
		r.peers--
		if r.peers == 0 {
			s.quit(node, receiverLeft())
		}
	}
}

func (s *receiverSet) quit(node cluster.NodeID, failure reason.Reason) {
	r := s.reader(node)
	if r == nil {
		return
	}
	r.quit = true
	if failure.IsZero() {
		s.delivered = true
	} else {
		s.failure = failure
	}
}

func (s *receiverSet) tick() {
	for node, r := range s.readers {
		r.silentTicks++
		if r.silentTicks > maxSilentTicks {
			s.quit(node, reason.NodeLost.Because("the receiver's node stopped taking the transfer"))
		}
	}
}

// noChunk is what oldestWanted returns when no node wants any more.
const noChunk = math.MaxInt64

// oldestWanted returns the number of the first chunk that must be kept.
func (s *receiverSet) oldestWanted() int64 {
	if !s.known() {
		return 0
	}
	oldest := int64(noChunk)
	for _, r := range s.readers {
		if !r.quit {
			oldest = min(oldest, r.next)
		}
	}
	return oldest
}

// outcome is zero if anyone got everything, or there was nobody to get it.
func (s *receiverSet) outcome() reason.Reason {
	if s.delivered {
		return reason.Reason{}
	}
	return s.failure
}

func receiverLeft() reason.Reason { return reason.UnknownPeer.Because("the receiver has left") }
