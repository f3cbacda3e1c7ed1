//go:build e2e && linux

// Package memory fills a node that runs under a real memory limit.
package memory

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

const (
	limit = 128 << 20
	// maxClients ends a test whose node refuses nobody.
	maxClients = 15_000
	dialers    = 8
)

var errFull = errors.New("server_full")

// A relay is a node in a cgroup, and the clients that it has admitted.
type relay struct {
	t       *testing.T
	cgroup  cgroup
	process *nodeproc.Process
	tls     *tls.Config // nil for plain clients
	clients []net.Conn
}

func startRelay(t *testing.T, useTLS bool) *relay {
	t.Setenv("GOMEMLIMIT", "") // the node must find the limit itself
	r := &relay{t: t, cgroup: newCgroup(t, limit)}
	flags := append(nodeproc.LoopbackFlags(), "--max-connections-per-ip=0", "--idle-timeout=0", "--handshake-timeout=0")
	if useTLS {
		pair := selfSigned(t)
		file := nodetest.WriteFile(t, "tls.pem", pair)
		flags = append(flags, "--tls-cert-file="+file, "--tls-key-file="+file)
		r.tls = &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "relay.test", DynamicRecordSizingDisabled: true}
		r.tls.RootCAs.AppendCertsFromPEM([]byte(pair))
	}
	r.process = nodetest.StartProcess(t, r.cgroup.command(nodetest.Binary(t)), flags...)
	t.Cleanup(r.closeClients)
	return r
}

func selfSigned(t *testing.T) string {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{DNSNames: []string{"relay.test"}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})) +
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
}

// connect returns a Lacewing client that has been welcomed.
func (r *relay) connect() (net.Conn, error) {
	conn, err := net.Dial("tcp", r.process.Addr(node.GameListener))
	if err != nil {
		return nil, err
	}
	if r.tls != nil {
		conn = tls.Client(conn, r.tls)
	}
	const openingAndConnect, welcome = "\x00\x00\x0b\x00revision 3", "\x00\x01"
	send(conn, openingAndConnect)
	answer, err := nextResponse(conn)
	switch {
	case err != nil:
	case strings.HasPrefix(answer, welcome):
		return conn, nil
	case strings.HasSuffix(answer, "[server_full]"):
		err = errFull
	default:
		err = fmt.Errorf("the answer is %q", answer)
	}
	conn.Close()
	return nil, err
}

func send(conn net.Conn, frames string) {
	_ = conn.SetDeadline(time.Now().Add(nodetest.Patience))
	_, _ = io.WriteString(conn, frames) // if it fails, so does the next read
}

// nextResponse returns the body of the next response, which must be short.
func nextResponse(conn net.Conn) (string, error) {
	for {
		var header [2]byte
		if _, err := io.ReadFull(conn, header[:]); err != nil {
			return "", err
		}
		body := make([]byte, header[1])
		if _, err := io.ReadFull(conn, body); err != nil || header[0] == 0 {
			return string(body), err
		}
	}
}

// fill connects clients until each dialer has been refused as server_full.
func (r *relay) fill() {
	var mu sync.Mutex
	var dialing sync.WaitGroup
	for range dialers {
		dialing.Go(func() {
			for range maxClients / dialers {
				conn, err := r.connect()
				if err != nil {
					if !errors.Is(err, errFull) {
						r.t.Errorf("a newcomer got %v, want server_full", err)
					}
					return
				}
				mu.Lock()
				r.clients = append(r.clients, conn)
				mu.Unlock()
			}
			r.t.Error("no newcomer was refused")
		})
	}
	dialing.Wait()
	r.t.Logf("%d clients were admitted, and the peak is %s", len(r.clients), r.cgroup.peak())
	if r.t.Failed() {
		r.t.FailNow()
	}
}

// answering sends each part from all clients in turn, and returns how many of them are then still served.
func (r *relay) answering(parts ...string) (count int) {
	const listChannels = "\x00\x01\x04"
	for _, part := range append(parts, listChannels) {
		for _, conn := range r.clients {
			send(conn, part)
		}
	}
	for _, conn := range r.clients {
		if _, err := nextResponse(conn); err == nil {
			count++
		}
	}
	r.t.Logf("%d clients are served, and the peak is %s", count, r.cgroup.peak())
	return count
}

func (r *relay) closeClients() {
	for _, conn := range r.clients {
		conn.Close()
	}
	r.clients = nil
}

// expectRecovery checks that the node is alive, and admits clients again once the others have left.
func (r *relay) expectRecovery() {
	response, err := http.Get("http://" + r.process.Addr(node.GameListener) + "/healthz")
	check(r.t, err)
	response.Body.Close()
	if response.StatusCode != http.StatusOK {
		r.t.Errorf("the health check of the full node got %s", response.Status)
	}
	r.closeClients()
	nodetest.Eventually(r.t, "a newcomer is admitted", func() bool {
		conn, err := r.connect()
		return err == nil && conn.Close() == nil
	})
}

// serverMessage returns a message of size bytes for the server, which has no backend to give it to.
func serverMessage(size int) string {
	header := binary.LittleEndian.AppendUint16([]byte{0x12, 254}, uint16(size))
	return string(header) + strings.Repeat("x", size)
}

func TestAFullNodeRefusesNewcomersAndKeepsItsClients(t *testing.T) {
	for name, test := range map[string]struct {
		useTLS  bool
		atLeast int // a little under what docs/reference/networking.md gives for this limit
	}{"plain": {false, 5500}, "TLS": {true, 2600}} {
		t.Run(name, func(t *testing.T) {
			r := startRelay(t, test.useTLS)
			r.fill()
			if served := r.answering(serverMessage(100)); served != len(r.clients) || served < test.atLeast {
				t.Errorf("%d of %d clients are still served, want all and at least %d", served, len(r.clients), test.atLeast)
			}
			r.expectRecovery()
		})
	}
}

// The clients' unfinished messages, and their TLS buffers, are more than the node can hold. Some must be shed.
func TestAFullNodeSurvivesLargeMessagesFromAllItsClients(t *testing.T) {
	for name, useTLS := range map[string]bool{"plain": false, "TLS": true} {
		t.Run(name, func(t *testing.T) {
			r := startRelay(t, useTLS)
			r.fill()
			message := serverMessage(30_000)
			if served := r.answering(message[:29_000], message[29_000:]); served < 100 {
				t.Errorf("only %d of %d clients are still served", served, len(r.clients))
			}
			r.expectRecovery()
		})
	}
}
