package udp

import (
	"net/netip"
	"testing"
	"time"
)

func from(addr string) Path { return Path{Remote: netip.MustParseAddrPort(addr), Node: 1} }

func TestAHelloMustMatchTheConnectionsAddress(t *testing.T) {
	for _, c := range []struct {
		connection, source string
		closest            Match
	}{
		{"192.0.2.1", "192.0.2.1:5", Exact},
		{"::ffff:192.0.2.1", "192.0.2.1:5", Exact},
		{"192.0.2.1", "192.0.255.9:5", Subnet},
		{"192.0.2.1", "192.1.2.1:5", Any},
		{"2001:db8:1::1", "[2001:db8:1:ffff::2]:5", Subnet},
		{"2001:db8:1::1", "[2001:db8:2::1]:5", Any},
		{"2001:db8:1::1", "192.0.2.1:5", Any},
	} {
		for _, least := range []Match{Any, Subnet, Exact} {
			policy := Policy{IP: netip.MustParseAddr(c.connection), MinMatch: least, Bindable: true}
			got := new(Binding).Check(Datagram{Path: from(c.source), Hello: true}, policy, 0)
			if (got == Accept) != (least <= c.closest) {
				t.Errorf("%s for %s under %s: verdict %d", c.source, c.connection, least, got)
			}
		}
	}
}

func TestBinding(t *testing.T) {
	const own, otherPort, neighbour, another = "192.0.2.1:1", "192.0.2.1:2", "192.0.2.7:1", "192.0.2.8:1"
	type step struct {
		at                     time.Duration
		source                 string
		hello, closed, suspect bool
		want                   Verdict
	}
	bind := step{source: own, hello: true, want: Accept}
	for name, steps := range map[string][]step{
		"only a hello binds":       {{source: own}, bind, {source: own, want: Accept}},
		"a late hello does not":    {{source: own, hello: true, closed: true}},
		"but is welcome if bound":  {bind, {source: own, hello: true, closed: true, want: Accept}},
		"exact displaces a looser": {{source: neighbour, hello: true, want: Accept}, {source: another, hello: true}, bind, {source: neighbour, hello: true}},
		"then the IP is fixed":     {{source: neighbour, hello: true, want: Accept}, {at: time.Hour, source: own, hello: true, closed: true}},
		"a suspect must be exact":  {{source: neighbour, hello: true, suspect: true}, {source: own, hello: true, suspect: true, want: Accept}},
		"a silent port gives way": {
			bind,
			{source: otherPort, want: Probe},
			{at: probeTimeout - 1, source: otherPort},
			{at: probeTimeout, source: otherPort, want: Accept},
			{at: probeTimeout, source: own, want: Probe},
		},
		"a port that answers stays": {
			bind, {source: otherPort, want: Probe}, {at: 1, source: own, want: Accept}, {at: probeTimeout, source: otherPort, want: Probe},
		},
	} {
		var b Binding
		for i, s := range steps {
			policy := Policy{IP: from(own).Remote.Addr(), MinMatch: Subnet, Bindable: !s.closed}
			if got := b.Check(Datagram{Path: from(s.source), Hello: s.hello, Suspect: s.suspect}, policy, s.at); got != s.want {
				t.Errorf("%s: step %d got verdict %d, want %d", name, i, got, s.want)
			}
		}
	}
}

func TestThePathFollowsTheEntryNode(t *testing.T) {
	var b Binding
	path := from("192.0.2.1:1")
	policy := Policy{IP: path.Remote.Addr(), MinMatch: Exact, Bindable: true}
	b.Check(Datagram{Path: path, Hello: true}, policy, 0)
	path.Node, path.Local = 2, netip.MustParseAddr("198.51.100.1")
	b.Check(Datagram{Path: path}, policy, 0)
	if got, bound := b.Path(); !bound || got != path {
		t.Errorf("got %+v, want %+v", got, path)
	}
}

func TestKeepAlive(t *testing.T) {
	var b Binding
	if b.KeepAlive(time.Hour) {
		t.Error("an unbound client is pinged")
	}
	policy := Policy{IP: netip.MustParseAddr("192.0.2.1"), MinMatch: Exact, Bindable: true}
	b.Check(Datagram{Path: from("192.0.2.1:1"), Hello: true}, policy, 0)
	for second := range 31 {
		if got := b.KeepAlive(time.Duration(second) * time.Second); got != (second > 0 && second%10 == 0) {
			t.Errorf("second %d: ping is %t", second, got)
		}
	}
	if got := b.Check(Datagram{Path: from("192.0.2.1:2")}, policy, 30*time.Second); got != Accept {
		t.Errorf("a new port got verdict %d after the old one had missed its pings", got)
	}
}

func TestMissesAreLimitedBySource(t *testing.T) {
	m := NewMisses()
	guesser := Host(netip.MustParseAddr("2001:db8::1"))
	allowed := func(now time.Duration) (count int) {
		for range 1000 {
			if !m.TooMany(guesser, now) {
				count++
			}
			m.Add(guesser, now)
		}
		return count
	}
	if first, later := allowed(0), allowed(time.Second); first != 50 || later != 10 {
		t.Errorf("%d misses at once and %d a second later, want 50 and 10", first, later)
	}
	if !m.TooMany(Host(netip.MustParseAddr("2001:db8::2")), time.Second) {
		t.Error("another address of the same /64 starts afresh")
	}
	for port := range uint16(60000) {
		if m.TooMany(Flow(netip.AddrPortFrom(netip.IPv6Loopback(), port), false), time.Second) {
			t.Fatal("a source pays for another's misses")
		}
	}
}

func TestPathsCrossLinks(t *testing.T) {
	for _, path := range []Path{
		from("192.0.2.1:65535"),
		{Remote: netip.MustParseAddrPort("192.0.2.1:1"), Node: 1, Local: netip.MustParseAddr("198.51.100.1")},
		{Remote: netip.MustParseAddrPort("[2001:db8::1]:1"), Node: 1, Local: netip.IPv6Loopback()},
	} {
		packed := path.Pack()
		if got, rest, ok := Unpack(append(packed[:], "rest"...), 1); !ok || got != path || string(rest) != "rest" {
			t.Errorf("%+v became %+v and %q", path, got, rest)
		}
		if _, _, ok := Unpack(packed[1:], 1); ok {
			t.Error("a short path passed")
		}
	}
}

func TestMatchAsText(t *testing.T) {
	var m Match
	if err := m.UnmarshalText([]byte("subnet")); err != nil || m != Subnet {
		t.Errorf("got %v, %v", m, err)
	}
	if err := m.UnmarshalText([]byte("near")); err == nil || err.Error() != `"near" is not exact, subnet or any` {
		t.Errorf("got %v", err)
	}
}
