package sockety_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

func TestBadInputEndsOnlyItsConnection(t *testing.T) {
	c := start(t, 2)
	bob := c.enter(1, "Bob")
	header := func(h packet.Header) []byte { return packet.AppendHeader(nil, &h) }
	unfinished := header(packet.Header{PayloadSize: 1, Files: oneFile(1)})
	for _, test := range []struct {
		wire []byte
		code reason.Code
		text string
	}{
		{[]byte{0xf0}, reason.ProtocolError, "begins no packet"},
		{data("x"), reason.ProtocolError, "no message in progress"},
		{slices.Concat(unfinished, unfinished), reason.ProtocolError, "another is in progress"},
		{slices.Concat(unfinished, data("xx")), reason.ProtocolError, "payload overruns"},
		{slices.Concat(unfinished, file(0, "xx")), reason.ProtocolError, "file 0 overruns"},
		{slices.Concat(unfinished, fileEnd(1)), reason.ProtocolError, "file 1 is not among"},
		{[]byte{0x2c, 0xff, 0xff, 0xff, 0xff}, reason.MessageTooLarge, "a header has 4294967295 bytes"},
		{header(packet.Header{Files: make([]packet.File, 4097)}), reason.MessageTooLarge, "4097 files"},
	} {
		ann := c.enter(0, test.text)
		ann.Write(append(header(packet.Header{Action: "last words"}), test.wire...))
		if text := ann.closedFor(test.code); !strings.Contains(text, test.text) {
			t.Errorf("got %q, want %q", text, test.text)
		}
		bob.Expect("last words", "")
	}
	c.awaitMetric(6, "bobbin_disconnects_total", "sockety", string(reason.ProtocolError))
	c.awaitMetric(1, "bobbin_peers", "sockety")
}

// exchange returns all that the relay says to some bytes.
func (c cluster) exchange(wire string) []byte {
	c.t.Helper()
	conn := c.connect(0)
	if _, err := io.WriteString(conn, wire); err != nil || conn.SetDeadline(time.Now().Add(nodetest.Patience)) != nil {
		c.t.Fatalf("cannot use the connection: %v", err)
	}
	answer, err := io.ReadAll(conn)
	if err != nil || !bytes.HasPrefix(answer, []byte{0xe3}) {
		c.t.Fatalf("got %q, %v", answer, err)
	}
	return answer
}

func TestABadConnectionHeaderIsRefused(t *testing.T) {
	c := start(t, 1)
	for wire, want := range map[string]string{"GET / HTTP/1.1\r\n": "0x47 does not begin", "\xe2\x00\x00": "has 0 channels"} {
		if answer := c.exchange(wire); !bytes.Contains(answer, []byte(want)) {
			t.Errorf("%q got %q", wire, answer)
		}
	}
	c.awaitMetric(2, "bobbin_refusals_total", "sockety", string(reason.ProtocolError))
}

func TestHandshakeTimeout(t *testing.T) {
	c := start(t, 1, func(c *node.Config) { c.HandshakeTimeout = 100 * time.Millisecond })
	if answer := c.exchange("\xe2\x01"); !bytes.Contains(answer, []byte(reason.HandshakeTimeout)) {
		t.Errorf("got %q", answer)
	}
}

func TestASilentClientGetsHeartbeatsAndThenTimesOut(t *testing.T) {
	c := start(t, 1, func(c *node.Config) { c.IdleTimeout = 600 * time.Millisecond })
	answer := c.exchange("\xe3\xa0\xb0")
	if answer[1] != packet.HeartbeatByte || !bytes.Contains(answer, []byte(reason.IdleTimeout)) {
		t.Errorf("got %q", answer)
	}
	if !strings.Contains(c.Log(), "will disconnect quiet Sockety clients") {
		t.Error("the log has no warning about so short a time-out")
	}
}

func TestASingleChannelClientGetsMessages(t *testing.T) {
	c := start(t, 2)
	bob := c.over(c.connect(1), 1).enter("Bob", "room")
	ann := c.enter(0, "Ann")
	ann.refusal(ann.sendNoise("file", 1).wait(), reason.TooManyTransfers, reject)
	bob.notice("relay.aborted", reason.TooManyTransfers)
	bob.hears(ann)
}

func TestRefusedConnectionsHearWhy(t *testing.T) {
	t.Run("by the transport", func(t *testing.T) {
		c := start(t, 1, func(c *node.Config) { c.Transport.MaxConnectionsPerIP = 1 })
		c.enter(0, "Ann")
		c.dial(0).closedFor(reason.TooManyConnections)
	})
	t.Run("by the hub", func(t *testing.T) {
		c := start(t, 1)
		c.Nodes[0].Hub().StopAdmitting(reason.Draining.Because("closed"))
		c.dial(0).closedFor(reason.Draining)
	})
}

func TestGoAwayIsSentOnlyWhenStrict(t *testing.T) {
	hurry := func(c *node.Config) { c.DrainTimeout = time.Millisecond }
	t.Run("default", func(t *testing.T) {
		c := start(t, 1, hurry)
		ann := c.enter(0, "Ann")
		c.Drain(0)
		ann.closedFor(reason.Draining)
	})
	t.Run("strict", func(t *testing.T) {
		c := start(t, 1, hurry, strict)
		ann := c.enter(0, "Ann")
		c.Drain(0)
		ann.notice("relay.closing", reason.Draining)
		if rest := ann.Rest(); len(rest) != 1 || !rest[0].IsGoAway {
			t.Errorf("got %v", rest)
		}
	})
}

func TestHalfSentPayloadsCountAgainstTheMemoryBudget(t *testing.T) {
	c := start(t, 1, func(c *node.Config) { c.Transport.MemoryBudget = 1 << 20 })
	ann, bob := c.pair()
	hoarder := c.connect(0)
	c.over(hoarder, 1).begin(0, packet.Header{PayloadSize: 4 << 20})
	_, _ = hoarder.Write(data(string(make([]byte, 3<<20)))) // the relay may hang up first
	c.awaitDisconnect(reason.MemoryPressure)
	ann.hears(bob)
}

func TestTimeoutsMustBePositive(t *testing.T) {
	config := node.DefaultConfig()
	config.Listen = "127.0.0.1:0"
	config.Admin.Listen = "127.0.0.1:0"
	config.Sockety.Listen = "127.0.0.1:0"
	config.Sockety.StallTimeout = 0
	if _, err := node.Start(config); err == nil || !strings.Contains(err.Error(), "--sockety-stall-timeout") {
		t.Errorf("got %v", err)
	}
}

func TestTLSAndPlainClientsShareThePort(t *testing.T) {
	configure, trust := selfSigned(t)
	c := start(t, 2, configure)
	bob := c.over(tls.Client(c.connect(1), trust), packet.MaxLanes).enter("Bob", "room")
	ann := c.enter(0, "Ann")
	ann.hears(bob)
	check := bob.expectNoise(2 << 20)
	s := ann.sendNoise("file", 2<<20)
	check()
	ann.fastReply(s.wait(), 0)
}

func selfSigned(t *testing.T) (func(*node.Config), *tls.Config) {
	must := func(der []byte, err error) []byte {
		if err != nil {
			t.Fatal(err)
		}
		return der
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(nil, err)
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotAfter: time.Now().Add(time.Hour)}
	cert := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))})
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))})
	trust := &tls.Config{ServerName: "localhost", RootCAs: x509.NewCertPool()}
	trust.RootCAs.AppendCertsFromPEM(cert)
	return func(c *node.Config) {
		c.Transport.TLSCertFile, c.Transport.TLSKeyFile = nodetest.WriteFile(t, "cert", string(cert)), nodetest.WriteFile(t, "key", string(keyPEM))
	}, trust
}
