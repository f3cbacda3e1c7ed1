package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/retry"
	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// A resumer finds a session's next connection. It dials in parallel, and
// sends the resume request on one connection at a time.
type resumer struct {
	session *session
	// old is the session's connection for as long as that works, as it does during a move.
	old *connection
	// ctx ends the dials.
	ctx                context.Context
	results            chan dialResult
	nextDial, deadline *time.Timer
	// endpoint is the index of the one last dialed.
	endpoint                 int
	dials, dialing, failures int
	// lost is why the old connection ended, and failure why the latest attempt did.
	lost, failure error
}

type dialResult struct {
	conn *connection
	err  error
}

// replace returns the connection on which the session goes on, after old has ended or
// the relay has asked for a move. After a move that fails, that is still old.
func (s *session) replace(old *connection) (*connection, error) {
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	resumedAt := locked(s.client, func() time.Time { return s.resumedAt })
	r := &resumer{
		session: s, old: old, ctx: ctx, endpoint: old.endpoint.index, results: make(chan dialResult),
		nextDial: time.NewTimer(time.Until(resumedAt.Add(retry.MinResumeGap))), deadline: time.NewTimer(retry.MoveFor),
	}
	return r.run()
}

func (r *resumer) run() (*connection, error) {
	for {
		var oldEnded <-chan struct{}
		if r.old != nil && r.old.ctx.Err() == nil {
			oldEnded = r.old.ctx.Done()
		} else if r.old != nil && !r.releaseOld() {
			return nil, r.lost
		}
		select {
		case <-oldEnded:
		case <-r.nextDial.C:
			r.startDial()
		case result := <-r.results:
			r.dialing--
			err := r.attempt(result)
			if err == nil {
				return result.conn, nil
			}
			if !r.scheduleRetry(err) {
				return r.giveUp()
			}
		case <-r.deadline.C:
			return r.giveUp()
		case <-r.ctx.Done():
			return nil, context.Cause(r.ctx)
		}
	}
}

// releaseOld starts the resume window, and reports false if the session has ended with its connection.
func (r *resumer) releaseOld() bool {
	s, old := r.session, r.old
	r.old, r.lost = nil, context.Cause(old.ctx)
	if s.closing.Err() != nil && locked(s.client, func() bool { return s.saidGoodbye || !s.hasTicket() }) {
		r.lost = s.closingCause()
	}
	if !s.release(old, r.lost) {
		return false
	}
	left := locked(s.client, func() time.Duration {
		return min(s.window, s.client.options.ReconnectFor-time.Since(s.interruptedAt))
	})
	r.deadline.Reset(left)
	return left > 0
}

func (r *resumer) startDial() {
	silent := errors.Is(r.lost, ErrSilent)
	r.nextDial.Reset(retry.DialStagger(silent))
	if r.dialing == retry.MaxDials {
		return
	}
	s := r.session
	r.endpoint = (r.endpoint + 1) % len(s.client.endpoints)
	to, timeout := s.client.endpoints[r.endpoint], retry.DialTimeout(silent, r.dials)
	r.dials++
	r.dialing++
	s.workers.Go(func() {
		ctx, cancel := context.WithTimeout(r.ctx, timeout)
		defer cancel()
		conn, err := s.dialCandidate(ctx, to)
		select {
		case r.results <- dialResult{conn, wrapf(err, "connect to %s", to.given)}:
		case <-r.ctx.Done():
			if conn != nil {
				conn.cancel(r.ctx.Err())
			}
		}
	})
}

// dialCandidate returns a connection on which the relay has answered. A frozen node's system still accepts them.
func (s *session) dialCandidate(ctx context.Context, to endpoint) (*connection, error) {
	conn, err := s.dial(ctx, to)
	if err != nil {
		return nil, err
	}
	conn.forResuming = true
	conn.control = []wire.Frame{s.client.options.offer(), conn.watchdog.nextProbe()}
	conn.start()
	select {
	case <-conn.watchdog.answered:
		return conn, nil
	case <-conn.ctx.Done():
		return nil, context.Cause(conn.ctx)
	case <-ctx.Done():
		conn.cancel(ctx.Err())
		return nil, ctx.Err()
	}
}

// attempt returns nil if the session has resumed on the connection. Its watchdog bounds the wait.
func (r *resumer) attempt(result dialResult) error {
	s, conn := r.session, result.conn
	if result.err != nil {
		return result.err
	}
	if r.old != nil && r.old.ctx.Err() != nil && !r.releaseOld() {
		conn.cancel(r.lost)
		return errNotResumable
	}
	return s.resumeOn(conn)
}

// resumeOn sends the resume request, and returns nil if the relay accepts it.
func (s *session) resumeOn(conn *connection) error {
	if !s.propose(conn) {
		conn.cancel(errNotResumable)
		return errNotResumable
	}
	select {
	case <-conn.accepted:
		return nil
	case <-conn.ctx.Done():
	}
	if cause := context.Cause(conn.ctx); s.withdraw(conn, cause) {
		return cause
	}
	return nil
}

var errNotResumable = errors.New("the session cannot be resumed")

// scheduleRetry reports false if another attempt would be pointless.
func (r *resumer) scheduleRetry(err error) bool {
	code := codeOf(err)
	if errors.Is(err, context.DeadlineExceeded) && r.failure != nil {
		return true // It says less than the failure before it, and later dials are under way.
	}
	r.failure = err
	if errors.Is(err, errNotResumable) || !retry.Resume(code) {
		return false
	}
	if !errors.Is(err, context.DeadlineExceeded) {
		r.nextDial.Reset(retry.ResumePause(code, r.failures, rand.Float64()))
		r.failures++
	}
	return true
}

// giveUp stays on the old connection if there is one.
func (r *resumer) giveUp() (*connection, error) {
	switch {
	case r.old != nil:
		return r.old, nil
	case r.failure == nil || errors.Is(r.failure, errNotResumable):
		return nil, r.lost
	case errors.Is(r.failure, ErrDisconnected):
		return nil, wrapf(r.failure, "resume")
	}
	return nil, fmt.Errorf("%w: resume: %w", ErrDisconnected, r.failure)
}
