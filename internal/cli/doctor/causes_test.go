package doctor

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
)

func TestJudgeAddress(t *testing.T) {
	for _, c := range []struct {
		local, remote, seen string
		verdict             verdict
		advice              string
	}{
		{"192.168.1.5", "203.0.113.1", "192.168.1.5", success, ""},
		{"fe80::1%eth0", "fe80::2%eth0", "fe80::1", success, ""},
		{"192.168.1.5", "203.0.113.1", "198.51.100.7", success, ""},
		{"100.64.0.9", "203.0.113.1", "198.51.100.7", success, ""},
		{"192.168.1.5", "203.0.113.1", "10.0.0.4", warning, "A balancer"},
		{"192.168.1.5", "203.0.113.1", "203.0.113.1", warning, "A balancer"},
		{"198.51.100.7", "203.0.113.1", "203.0.113.9", warning, "A balancer"},
		{"172.17.0.2", "10.0.0.9", "10.0.0.4", warning, "Unless that is a NAT"},
	} {
		got := judgeAddress(netip.MustParseAddr(c.local), netip.MustParseAddr(c.remote), netip.MustParseAddr(c.seen))
		if got.verdict != c.verdict || !strings.HasPrefix(got.advice, c.advice) {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestExplainConnection(t *testing.T) {
	for want, err := range map[string]error{
		"does not resolve":       &net.OpError{Op: "dial", Err: &net.DNSError{IsNotFound: true}},
		"a firewall, a security": &net.OpError{Op: "dial", Err: context.DeadlineExceeded},
		"carries only TCP":       fmt.Errorf("%w: %w", client.ErrNoUDP, syscall.ECONNREFUSED),
		"turned the client away": client.Reason{Code: "server_full"},
		"HTTP proxy has this":    errSpokeHTTP,
	} {
		if got := explainConnection(err, viaTCP, false); !strings.Contains(got, want) {
			t.Errorf("%v is explained as %q, want %q", err, got, want)
		}
	}
}

func TestTheRelaysWordsStayOnOneLine(t *testing.T) {
	var out strings.Builder
	(&report{out: &out}).add("tcp", finding{failure, "no\nok    udp\x1b[A", ""})
	if want := `FAIL  tcp        no\nok    udp\x1b[A` + "\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}
