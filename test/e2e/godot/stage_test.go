//go:build e2e && linux

package godot_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/balancer"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// firstPort is free, since the network namespace is the tests' own. A node must know its port to name it in --public-address.
const firstPort = 7001

// longResumeWindow outlasts a test's patience, so a player who is seen to leave has said goodbye.
const longResumeWindow = "--resume-window=5m"

// A stage is three nodes behind a balancer, and an HTTP server by which the engine's tests act on them.
type stage struct {
	t        *testing.T
	cluster  *nodetest.Processes
	live     []int // indexes of the cluster's nodes
	balancer *balancer.Balancer
	control  *httptest.Server
	// actions must run on the test's goroutine, as they may fail the test.
	actions     chan func()
	certificate string
	keyHash     string
	tokenFile   string
}

func newStage(t *testing.T) *stage {
	s := &stage{t: t, actions: make(chan func()), tokenFile: nodetest.SecretFile(t)}
	// A replay may be larger than the socket's buffer.
	flags := []string{"--resume-bytes=32MiB", "--max-backlog-bytes=32MiB", longResumeWindow, "--token-key-file=" + s.tokenFile}
	s.cluster = nodetest.StartProcesses(t, 0, append(flags, s.tlsFlags()...)...)
	var err error
	s.balancer, err = balancer.Start()
	check(t, err)
	t.Cleanup(s.balancer.Close)
	for range 3 {
		s.addNode()
	}
	mux := http.NewServeMux()
	for name, action := range map[string]func(string) string{"kill": s.kill, "replace-all": s.replaceAll, "outage": s.outage, "token": s.token, "javascript": s.javaScript} {
		mux.HandleFunc("/"+name, s.handler(action))
	}
	s.control = httptest.NewServer(mux)
	t.Cleanup(s.control.Close)
	return s
}

func (s *stage) describe() map[string]any {
	return map[string]any{
		"control": s.control.URL, "relay": s.balancer.Addr(), "certificate": s.certificate,
		"nodes": []string{gameAddr(0), gameAddr(1), gameAddr(2)},
	}
}

func gameAddr(index int) string { return fmt.Sprintf("127.0.0.1:%d", firstPort+index) }

func (s *stage) handler(action func(argument string) string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		argument, answer := r.URL.Query().Get("argument"), make(chan string, 1)
		select {
		case s.actions <- func() { answer <- action(argument) }:
		case <-s.t.Context().Done():
		}
		select {
		case text := <-answer:
			w.Header().Set("Access-Control-Allow-Origin", "*")
			w.Header().Set("Cache-Control", "no-store")
			_, _ = w.Write([]byte(text))
		case <-s.t.Context().Done():
		}
	}
}

func (s *stage) addNode() {
	index := len(s.cluster.Nodes)
	s.cluster.Add("--listen="+gameAddr(index), "--public-address=ws://"+gameAddr(index))
	s.setLive(append(s.live, index))
}

func (s *stage) setLive(live []int) {
	s.live = live
	var addrs []string
	for _, index := range live {
		addrs = append(addrs, gameAddr(index))
	}
	s.balancer.SetBackends(addrs...)
}

func (s *stage) retire(index int) *nodeproc.Process {
	s.setLive(slices.DeleteFunc(slices.Clone(s.live), func(other int) bool { return other == index }))
	return s.cluster.Nodes[index]
}

// kill ends a node, such as node-2, without warning.
func (s *stage) kill(name string) string {
	var number int
	_, err := fmt.Sscanf(name, "node-%d", &number)
	check(s.t, err)
	s.cluster.Nodes[number-1].Kill()
	s.retire(number - 1)
	return "done"
}

// replaceAll drains the live nodes one by one, each after a new one is ready, and ends with three.
func (s *stage) replaceAll(string) string {
	for _, index := range slices.Clone(s.live) {
		for len(s.live) < 4 {
			s.addNode()
		}
		old := s.retire(index)
		check(s.t, old.Signal(syscall.SIGTERM))
		check(s.t, old.Wait(s.t.Context()))
	}
	return "done"
}

// outage silences every open connection through the balancer for good.
func (s *stage) outage(string) string {
	end := s.balancer.BeginOutage()
	end()
	return "done"
}

// token returns one that fixes a player's name.
func (s *stage) token(name string) string {
	output, err := exec.CommandContext(s.t.Context(), nodetest.Binary(s.t), "token", "--token-key-file="+s.tokenFile, "--name="+name, "*").Output()
	check(s.t, err)
	return string(bytes.TrimSpace(output))
}

// javaScript starts testdata/player.mjs, which joins the channel.
func (s *stage) javaScript(channel string) string {
	var output bytes.Buffer
	cmd := exec.CommandContext(s.t.Context(), "node", "--experimental-websocket", "testdata/player.mjs", "ws://"+s.balancer.Addr(), channel)
	cmd.Stdout, cmd.Stderr = &output, &output
	check(s.t, cmd.Start())
	s.t.Cleanup(func() {
		_ = cmd.Wait() // The test's end kills it.
		if s.t.Failed() {
			s.t.Logf("the JavaScript player printed:\n%s", &output)
		}
	})
	return "done"
}

// tlsFlags makes a certificate for 127.0.0.1, which Chromium trusts by the hash of its key.
func (s *stage) tlsFlags() []string {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(s.t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(24 * time.Hour),
		DNSNames: []string{"relay.test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(s.t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	check(s.t, err)
	public, err := x509.MarshalPKIXPublicKey(key.Public())
	check(s.t, err)
	hash := sha256.Sum256(public)
	s.keyHash = base64.StdEncoding.EncodeToString(hash[:])
	s.certificate = string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))
	return []string{
		"--tls-cert-file=" + nodetest.WriteFile(s.t, "cert.pem", s.certificate),
		"--tls-key-file=" + nodetest.WriteFile(s.t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}))),
	}
}
