package longpoll

import (
	"context"
	"errors"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// releaseTimeout is how long a session's node has to answer a request that it was asked to release.
	releaseTimeout = 2 * time.Second
	// releaseInterval spaces the repeats of a release, which can overtake the request that it is for.
	releaseInterval = 100 * time.Millisecond
	// writeTimeout is how long a drain waits for the last answers to be written.
	writeTimeout  = time.Second
	checkInterval = 10 * time.Millisecond
)

// errCannotRelease cancels a call to a node that is too old to know releaseAction.
var errCannotRelease = errors.New("it cannot answer early, and this node is shutting down")

// Drain ends the service without losing a message or another node's session.
// It waits for this node's sessions to fetch their last messages. Then it refuses
// new requests, and has those in progress answered. The cluster must still be up.
func (s *Service) Drain(ctx context.Context) {
	s.closeAll(reason.Draining.Because("this server is shutting down; connect again"))
	waitUntil(ctx, lingerTime, func() bool { return s.count() == 0 })
	s.startRefusing()
	waitUntil(ctx, releaseTimeout+writeTimeout, func() bool { return s.requests.Load() == 0 })
}

func waitUntil(ctx context.Context, timeout time.Duration, done func() bool) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	for !done() && ctx.Err() == nil {
		sleep(ctx, checkInterval)
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// callAndWait is call for an action that the session's node may hold. A drain
// asks that node to answer now. Cancelling the call would lose an answer that is on its way.
func (s *Service) callAndWait(ctx context.Context, do action, id sessionID, frames []byte) ([]byte, reason.Reason) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stop := context.AfterFunc(s.refusing, func() { cancel(s.release(ctx, id)) })
	defer stop()
	messages, refusal := s.call(ctx, do, id, frames)
	if do == pollAction && refusal.Code == reason.NodeLost && errors.Is(context.Cause(ctx), errCannotRelease) {
		return nil, reason.Reason{} // the poll was still waiting, and its session goes on
	}
	return messages, refusal
}

// release asks a session's node to answer the session's requests, until ctx ends or the time is up.
func (s *Service) release(ctx context.Context, id sessionID) error {
	ctx, cancel := context.WithTimeout(ctx, releaseTimeout)
	defer cancel()
	for ctx.Err() == nil {
		if _, refusal := s.call(ctx, releaseAction, id, nil); refusal.Code == reason.Unsupported {
			<-ctx.Done()
			return errCannotRelease
		}
		sleep(ctx, releaseInterval)
	}
	return ctx.Err()
}

// release answers the poll and the sends that are waiting. Held input stays queued.
func (c *Conn) release() {
	c.serving.Lock()
	defer c.serving.Unlock()
	c.wakeSends()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.wakePoll()
}
