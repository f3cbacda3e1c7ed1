package transport

import (
	"net/netip"
	"testing"
)

func TestOneAddressDisplacesOnlyItsOwnRefusals(t *testing.T) {
	t.Parallel()
	var q refusalQueue
	checker := new(pendingConn)
	q.add(checker, netip.MustParseAddr("192.0.2.1"))
	var flood []*pendingConn
	for i := range 3 * MaxRefusals {
		flood = append(flood, new(pendingConn))
		var want *pendingConn
		if oldest := i - (MaxRefusals - 1); oldest >= 0 {
			want = flood[oldest]
		}
		if got := q.add(flood[i], netip.MustParseAddr("192.0.2.2")); got != want {
			t.Fatalf("refusal %d displaces the wrong one (the first address's: %t)", i, got == checker)
		}
	}
	for _, p := range append(flood, checker) {
		q.remove(p)
	}
	if len(q.entries)+len(q.perIP) > 0 {
		t.Errorf("%d entries and %d addresses are left", len(q.entries), len(q.perIP))
	}
}
