package transport

import (
	"net/netip"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport/internal/buffer"
)

// A slowLeaver is a client that keeps its memory after it is shed, as one does whose handler is busy.
type slowLeaver struct {
	held       int
	wasShed    bool
	onMeasured func()
}

func (*slowLeaver) remoteAddr() netip.AddrPort { return netip.AddrPort{} }
func (*slowLeaver) evict(reason.Reason)        {}

func (c *slowLeaver) shed(reason.Reason) int {
	c.wasShed = true
	return 0
}

func (c *slowLeaver) memory() (held, backlog int) {
	if c.onMeasured != nil {
		c.onMeasured()
	}
	return c.held, 0
}

// newSheddingServer has no goroutine, so clients are shed only when the test says so.
func newSheddingServer(t *testing.T, clients ...*slowLeaver) *Server {
	s := &Server{pool: buffer.NewPool(0)}
	s.admission = newAdmission(&s.config, s.pool)
	for _, c := range clients {
		if why := s.admission.admit(new(slot), c, netip.IPv6Loopback()); !why.IsZero() {
			t.Fatal(why)
		}
		s.pool.Charge(c.held)
	}
	return s
}

func TestASmallClientIsSparedWhileAShedOneMovesToALargerBuffer(t *testing.T) {
	small, large := &slowLeaver{held: 100}, &slowLeaver{held: 440}
	s := newSheddingServer(t, small, large)
	s.pool.Charge(660) // the new buffer, which the client reports only after the copy
	s.shedLargest(720)
	s.shedLargest(720)
	if !large.wasShed || small.wasShed {
		t.Errorf("shed the large client: %t, and the small one: %t", large.wasShed, small.wasShed)
	}
}

func TestNoClientIsShedForMemoryThatWasFreedDuringTheSearch(t *testing.T) {
	small := &slowLeaver{held: 100}
	s := newSheddingServer(t, small)
	s.pool.Charge(700)
	small.onMeasured = func() { s.pool.Charge(-700) }
	s.shedLargest(720)
	if small.wasShed {
		t.Error("the small client is shed")
	}
}

func TestNoClientIsShedForMemoryThatWasTakenDuringTheSearch(t *testing.T) {
	first, second := &slowLeaver{held: 400}, &slowLeaver{held: 390}
	s := newSheddingServer(t, first, second)
	second.onMeasured = func() { s.pool.Charge(7000) }
	s.shedLargest(720)
	if !first.wasShed || second.wasShed {
		t.Errorf("shed the first client: %t, and the second: %t", first.wasShed, second.wasShed)
	}
}
