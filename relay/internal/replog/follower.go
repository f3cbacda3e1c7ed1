package replog

import (
	"bytes"
	"errors"
)

// report puts this node out of step, until the owner answers.
func (s *Shard) report() {
	s.epoch = 0
	s.nonce++
	s.send(s.owner.Node, frameReport, s.makeReport())
}

func (s *Shard) makeReport() *report {
	held := &report{Nonce: s.nonce, Term: s.owner.Term, Epoch: s.lastEpoch}
	for _, r := range s.sorted() {
		if r.loaded {
			held.Copies = append(held.Copies, r.copy())
		}
	}
	return held
}

// follows is the epoch check. It keeps out whatever a former owner sends, and
// whatever the present one sent before it had read this node's report.
func (s *Shard) follows(e epoch) bool { return e == s.epoch }

func (s *Shard) receiveSync(sync syncFrame) {
	if s.leader != nil || s.inStep() || sync.Nonce != s.nonce {
		return
	}
	for _, u := range sync.Updates {
		if r := s.replicas[u.Key]; u.Replacement != nil {
			r.replace(u.Replacement)
		} else {
			r.catchUp(u.Missing...)
			r.trim(u.Stable)
		}
	}
	s.enter(sync.At.Epoch)
	s.received, s.acked = sync.At, position{}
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
	if r := s.replicas[snapshot.Copy.Key]; r != nil {
		r.load(snapshot.Copy)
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
		r.catchUp(e)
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
	if s.inStep() && s.received != s.acked {
		s.acked, s.unackedBytes = s.received, 0
		s.send(s.owner.Node, frameAck, s.acked)
	}
}
