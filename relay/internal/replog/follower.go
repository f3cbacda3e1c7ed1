package replog

import (
	"bytes"
	"errors"
	"slices"

	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// report puts this node out of step, until the owner answers.
func (s *Shard) report() {
	s.epoch = 0
	s.nonce++
	held := s.makeReport()
	if older := s.olderNodes(); slices.Contains(older, s.owner.Node) {
		for i, c := range held.Copies {
			held.Copies[i] = downgradeCopy(c, older)
		}
	}
	s.send(s.owner.Node, frameReport, held)
}

func (s *Shard) makeReport() *report {
	held := &report{Nonce: s.nonce, Term: s.owner.Term, Epoch: s.lastEpoch}
	for _, r := range s.sorted() {
		if r.loaded {
			c := r.copy()
			if s.ownVersion >= SessionsVersion && c.History.last().Epoch > s.witnessed {
				c.Witnessed = max(s.witnessed, 1)
			}
			held.Copies = append(held.Copies, c)
		}
	}
	return held
}

// follows is the epoch check. It keeps out whatever a former owner sends, and
// whatever the present one sent before it had read this node's report.
func (s *Shard) follows(e epoch) bool { return e == s.epoch }

func (s *Shard) receiveSync(sync syncFrame) {
	if s.leader != nil || s.InStep() || sync.Nonce != s.nonce {
		return
	}
	for _, u := range sync.Updates {
		r := s.replicas[u.Key]
		if u.Replacement != nil {
			r.replace(u.Replacement)
			continue
		}
		if !r.catchUp(u.Missing...) {
			s.report()
			return
		}
		r.markSafe(r.history.last())
		r.trim(u.Stable)
	}
	s.enter(sync.At.Epoch, sync.At.version())
	s.witnessed = s.epoch
	s.received, s.acked = sync.At, position{}
	if s.version >= SessionsVersion {
		s.acknowledge() // the owner's resumable members wait for it
	}
	s.resubmit()
}

func (s *Shard) receiveRecall(nonce uint64) {
	if s.leader == nil && nonce == s.nonce {
		s.report()
	}
}

func (s *Shard) receiveSnapshot(snapshot snapshotFrame) {
	if !s.follows(snapshot.At.Epoch) {
		return
	}
	s.received = snapshot.At
	r := s.replicas[snapshot.Copy.Key]
	if r == nil && snapshot.Standby {
		r = s.add(snapshot.Copy.Key)
	}
	if r != nil {
		r.load(snapshot.Copy)
		r.confirm()
		r.flush()
	}
}

func (s *Shard) receiveEntry(data []byte) error {
	key, e, err := readEntry(data)
	if err != nil || !s.follows(e.At.Epoch) {
		return err
	}
	s.received = e.At
	// What was on its way when this node released a channel is of no use.
	if r := s.Replica(key); r != nil && r.loaded {
		switch {
		case len(e.Body) > 0:
			e.Body = bytes.Clone(e.Body)
		case r.isNextPending(&e):
			e.Body = r.pending[0].Body
		default:
			return errors.New("the owner has numbered a submission that is not due")
		}
		if !r.catchUp(e) {
			s.report()
			return nil
		}
		// Messages need no prompt confirmation unless the owner has members to show them to.
		if !hasMessages(e.Body) || r.state.HasNode(uint32(s.owner.Node)) {
			r.confirm()
		}
		r.flush()
	}
	s.unackedBytes += e.size()
	if s.unackedBytes >= ackBytes {
		s.acknowledge()
	}
	return nil
}

func (s *Shard) receiveTrim(trim trimFrame) {
	if r := s.replicas[trim.Key]; r != nil && r.loaded && s.follows(trim.Epoch) {
		r.trim(trim.Stable)
	}
}

func (s *Shard) acknowledge() {
	if frame := s.takeAck(); frame != nil {
		s.host.Send(s.owner.Node, frame, nil)
	}
}

func (s *Shard) acknowledgeLazily() {
	if frame := s.takeAck(); frame != nil {
		s.host.SendLazily(s.owner.Node, frame)
	}
}

// takeAck returns the acknowledgement that is due, or nil, and counts it as sent.
func (s *Shard) takeAck() []byte {
	if !s.InStep() || s.received == s.acked {
		return nil
	}
	s.acked, s.unackedBytes = s.received, 0
	return wire.Marshal(frameAck, s.acked)
}
