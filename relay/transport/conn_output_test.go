package transport_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

var evicted = reason.Reason{Code: reason.Evicted}

func TestWritesFromManyGoroutinesStayWholeAndInOrder(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.start()
		c, s := r.greet()
		const writers, lines = 4, 500
		line := func(writer, n int) []byte {
			return fmt.Appendf(nil, "%d %d %s\n", writer, n, strings.Repeat("x", n*37%3000))
		}
		var running sync.WaitGroup
		defer running.Wait()
		for writer := range writers {
			running.Go(func() {
				for n := range lines {
					if writer%2 == 0 {
						r.server.Hold()
					}
					[]func([]byte){s.Write, s.Write, s.Share}[n%3](line(writer, n))
					if writer%2 == 0 {
						r.server.Release()
					}
				}
			})
		}
		var next [writers]int
		reader := bufio.NewReader(c)
		for range writers * lines {
			got, err := reader.ReadBytes('\n')
			r.check(err)
			writer := int(got[0] - '0')
			if writer >= writers || !bytes.Equal(got, line(writer, next[writer])) {
				r.Fatalf("got %.20q after the lines %v", got, next)
			}
			next[writer]++
		}
	})
}

func TestAStalledClientIsDroppedAndSlowsNobody(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.config.MaxBacklogBytes = 1 << 20
		r.start()
		stalled, s := r.greet()
		healthy, _ := r.greet()
		message := []byte(strings.Repeat("x", 999) + "\n")
		s.stall()
		for range 2 * r.config.MaxBacklogBytes / len(message) {
			s.Write(message)
			if backlog := s.Backlog(); backlog > r.config.MaxBacklogBytes+len(message) {
				r.Fatalf("the backlog has %d bytes", backlog)
			}
		}
		s.expectClosed(reason.SlowConsumer)
		healthy.send("fine")
		healthy.expect("fine")
		if got := strings.TrimLeft(stalled.rest(), "."); strings.ReplaceAll(got, string(message), "") != "bye: slow_consumer" {
			r.Errorf("the stream ends with %q, want whole messages and the farewell", got[max(0, len(got)-40):])
		}
	})
}

func TestOneMessageMayExceedTheBacklogLimit(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.config.MaxBacklogBytes = 1 << 10
		r.start()
		c, s := r.greet()
		large := strings.Repeat("x", 2<<20)
		s.Share([]byte(large))
		c.expect(large)
	})
}

func TestUnderBacklogLossyWritesAreDroppedAndUrgentOnesOvertake(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.start()
		c, s := r.greet()
		s.WriteLossy([]byte("blast"), 1)
		c.expect("blast")
		filler := s.stall()
		s.WriteLossy([]byte("three blasts"), 3)
		s.WriteUrgent([]byte("first"))
		s.WriteUrgent([]byte("second"))
		s.Close(evicted)
		r.expectCount("drops", "raw", reason.Backlog, 3)
		before, after, _ := strings.Cut(c.rest(), "firstsecond")
		if before+after != strings.Repeat(".", filler)+"bye: evicted" || len(before)%1024 != 0 || len(after) < 200<<10 {
			r.Errorf("the urgent writes came after %d bytes and before %d, of %d", len(before), len(after), filler)
		}
	})
}

func TestDrainedIsNotifiedWhenTheClientCatchesUp(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.start()
		c, s := r.greet()
		filler := s.stall()
		backlog := make(chan int, 2)
		s.NotifyDrained(1000, func() { backlog <- s.Backlog() })
		c.expect(strings.Repeat(".", filler))
		if got := await(r, backlog); got > 1000 {
			r.Errorf("notified at a backlog of %d", got)
		}
		s.NotifyDrained(0, func() { backlog <- -1 })
		if got := await(r, backlog); got != -1 {
			r.Error("the first request was notified twice")
		}
	})
}

func TestCloseFlushesDespiteUnreadInputAndThenWritesNothing(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.feed = echoLineAndPause
		r.start()
		c, s := r.greet()
		c.send("pause\n" + strings.Repeat("u", 40<<10))
		c.expect("pause\n")
		filler := s.stall()
		s.Close(evicted)
		s.Write([]byte("late"))
		s.Close(reason.Reason{Code: reason.Draining})
		s.expectClosed(reason.Evicted)
		r.eventually("Closed has returned", func() bool { return transport.IsPastClosed(s.Conn) })
		s.Farewell([]byte("late"))
		c.expectLast(strings.Repeat(".", filler) + "bye: evicted")
		c.Close()
		r.eventually("the slot is free", func() bool { return r.server.Connections() == 0 })
	})
}

func TestCloseWaitsOnlySoLong(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.wait = 50 * time.Millisecond
		r.start()
		_, neverReads := r.greet()
		_, neverCloses := r.greet()
		neverReads.stall()
		neverReads.Close(evicted)
		neverCloses.Close(evicted)
		r.eventually("both are gone", func() bool { return r.server.Connections() == 0 })
	})
}

func TestAProtocolMayEndWithAReset(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.protocol.Reset = true
		r.start()
		c, s := r.greet()
		s.Close(evicted)
		if got, err := io.ReadAll(c); string(got) != "bye: evicted" || !errors.Is(err, syscall.ECONNRESET) {
			r.Errorf("read %q and %v", got, err)
		}
	})
}

func TestClosingTheServerTellsEveryone(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.start()
		_, stalled := r.greet()
		stalled.stall()
		_, s := r.greet()
		r.dialTCP()
		_, evictions := r.admit()
		r.server.Close()
		if len(s.closed)+len(stalled.closed)+len(evictions) != 3 {
			r.Error("Close returned before all had been told")
		}
		s.expectClosed(reason.Draining)
		if virtual, why := r.server.Admit(s.RemoteAddr(), nil); virtual != nil || why.Code != reason.Draining {
			r.Errorf("a closed server answers %q", why)
		}
	})
}

func TestTheServerMaySpeakFirstAndOpenMayPanic(t *testing.T) {
	t.Parallel()
	r := newRig(t, "native")
	greetings := make(chan []byte, 2)
	greetings <- []byte("hello")
	greetings <- nil
	r.protocol.Open = func(c transport.Conn) transport.Handler {
		c.Write((<-greetings)[:5])
		return r.open(c)
	}
	r.start()
	r.dial().expect("hello")
	r.dial().expectLast("")
	r.expectCount("refusals", "raw", reason.InternalError, 1)
}

func TestOneReleaseReachesEveryClientThatCanStillHear(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.start()
		const count, stalled, gone = 70, 3, 5
		clients, sessions := make([]*client, count), make([]*session, count)
		for i := range count {
			clients[i], sessions[i] = r.greet()
		}
		filler := sessions[stalled].stall()
		r.server.Hold()
		for i, s := range sessions {
			s.Write(fmt.Appendf(nil, "for %d", i))
		}
		r.check(clients[gone].tcp.SetLinger(0))
		clients[gone].tcp.Close()
		r.server.Release()

		sessions[gone].expectClosed(reason.ClientClosed)
		clients[stalled].expect(strings.Repeat(".", filler))
		for i, c := range clients {
			if i != gone {
				sessions[i].Write([]byte(", once"))
				c.expect(fmt.Sprintf("for %d, once", i))
			}
		}
	})
}
