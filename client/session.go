package client

import (
	"context"
	"sync"
	"time"
)

// closeTimeout bounds the wait for the relay to take what was sent before Close.
const closeTimeout = 3 * time.Second

// A session is the client as the relay knows it: one id, with its seats. A resumable
// session has several connections in turn. A client that starts anew has another session.
type session struct {
	client *Client
	// ctx ends, with the cause, when the session is lost.
	ctx    context.Context
	cancel context.CancelCauseFunc
	// closing ends when the session should send what is queued and say goodbye.
	closing      context.Context
	beginClosing context.CancelFunc
	workers      sync.WaitGroup
	// requestSlot is held from a request until its answer.
	requestSlot chan struct{}
	// abandoned is closed if the handshake fails.
	abandoned chan struct{}
	// detached is closed once no channel refers to the session.
	detached chan struct{}

	// Under client.mu.
	id      uint16
	seats   map[uint16]*Channel // By their ids on conn.
	pending *request
	// commands are those whose callers wait, by id.
	commands map[uint64]*command
	// takesChannelRequests is set by the relay's hello.
	takesChannelRequests bool
	outbox               outbox
	// clashes counts the rejoins that were refused with id_taken. idRefusal is set if the session ends for a new id.
	clashes   int
	idRefusal error
	// conn is the only connection whose frames count. It is nil while there is none.
	conn *connection
	// endpoint is the latest conn's.
	endpoint endpoint
	resumption
}

func (c *Client) newSession() *session {
	s := &session{
		client:      c,
		abandoned:   make(chan struct{}),
		detached:    make(chan struct{}),
		requestSlot: make(chan struct{}, 1),
		seats:       map[uint16]*Channel{},
		commands:    map[uint64]*command{},
	}
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	s.closing, s.beginClosing = context.WithCancel(c.ctx)
	return s
}

// start serves the session on its first connection, and on each that it resumes on.
func (s *session) start(conn *connection) {
	s.conn, s.endpoint = conn, conn.endpoint
	conn.start()
	s.workers.Go(func() {
		var err error
		for err == nil {
			var direct *endpoint
			select {
			case <-conn.ctx.Done():
			case direct = <-conn.moveWanted:
			}
			if direct != nil {
				conn = s.gather(conn, *direct)
			} else {
				conn, err = s.replace(conn)
			}
		}
		s.cancel(err)
	})
}

func (s *session) update(change func() Event) { s.client.update(s.abandoned, change) }

func (s *session) checkOpen(ctx context.Context) error {
	if err := context.Cause(s.client.ctx); err != nil {
		return err
	}
	if err := context.Cause(s.ctx); err != nil {
		return err
	}
	return ctx.Err()
}

// wait returns why the session ended, once all its goroutines have.
func (s *session) wait() error {
	select {
	case <-s.ctx.Done():
	case <-s.closing.Done():
		defer time.AfterFunc(closeTimeout, func() { s.cancel(s.closingCause()) }).Stop()
	}
	s.workers.Wait()
	s.beginClosing()
	return context.Cause(s.ctx)
}

// detach unseats the client from a session that has ended. It returns
// the channel that the game was leaving, if any. It needs client.mu.
func (s *session) detach() (leaving *Channel) {
	s.client.session = nil
	for _, ch := range s.client.channels {
		ch.unseat()
	}
	close(s.detached)
	return s.pendingLeave()
}

// signal wakes whoever waits on a channel with room for one.
func signal(to chan<- struct{}) {
	select {
	case to <- struct{}{}:
	default:
	}
}
