package backend

import (
	"context"
	"errors"
	"sync"

	"google.golang.org/protobuf/proto"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/backend/internal/brokerpb"
)

// maxOpenQuestions limits the unanswered questions of one approver.
const maxOpenQuestions = 16 << 10

// An approver is one Approve stream of this node.
type approver struct {
	serial uint64
	// questions has no buffer, so that a question that has timed out is never sent.
	questions chan *question
	ctx       context.Context
	end       context.CancelCauseFunc

	mu     sync.Mutex
	lastID uint64
	open   map[uint64]chan *verdict
}

// addApprover registers an approver and announces it to all nodes. It lasts until ctx ends or removeApprover is called.
func (b *Broker) addApprover(ctx context.Context) (*approver, error) {
	b.mu.Lock()
	if err := b.checkCapacity(len(b.approvers), "approvers"); err != nil {
		b.mu.Unlock()
		return nil, err
	}
	b.version++
	a := &approver{serial: b.version, questions: make(chan *question), open: map[uint64]chan *verdict{}}
	a.ctx, a.end = context.WithCancelCause(ctx)
	b.approvers[a.serial] = a
	b.mu.Unlock()
	b.announce(ctx, false)
	return a, nil
}

func (b *Broker) removeApprover(a *approver) {
	a.end(nil)
	b.mu.Lock()
	delete(b.approvers, a.serial)
	b.version++
	b.mu.Unlock()
	b.announce(context.Background(), false)
}

func (b *Broker) askLocalApprover(ctx context.Context, _ cluster.NodeID, inquiry *brokerpb.Inquiry) (proto.Message, error) {
	b.mu.RLock()
	a := b.approvers[inquiry.GetApprover()]
	b.mu.RUnlock()
	if a == nil || inquiry.GetQuestion() == nil {
		b.outdated.Store(true)
		return nil, errors.New("the approver has gone")
	}
	return a.ask(ctx, inquiry.GetQuestion())
}

func (a *approver) ask(ctx context.Context, q *question) (*verdict, error) {
	answer := make(chan *verdict, 1)
	q.Id = a.addQuestion(answer)
	if q.GetId() == 0 {
		return nil, errors.New("the approver has too many open questions")
	}
	defer a.removeQuestion(q.GetId())
	for unsent := a.questions; ; {
		select {
		case unsent <- q:
			unsent = nil
		case v := <-answer:
			return v, nil
		case <-a.ctx.Done():
			if len(answer) > 0 { // a backend may answer and close its stream at once
				return <-answer, nil
			}
			return nil, context.Cause(a.ctx)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// addQuestion returns a new question's id, or zero if too many are open.
func (a *approver) addQuestion(answer chan *verdict) uint64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.open) >= maxOpenQuestions {
		return 0
	}
	a.lastID++
	a.open[a.lastID] = answer
	return a.lastID
}

func (a *approver) removeQuestion(id uint64) chan *verdict {
	a.mu.Lock()
	defer a.mu.Unlock()
	answer := a.open[id]
	delete(a.open, id)
	return answer
}

// deliverVerdict ignores a verdict that comes late or twice.
func (a *approver) deliverVerdict(v *verdict) {
	if answer := a.removeQuestion(v.GetId()); answer != nil {
		answer <- v
	}
}
