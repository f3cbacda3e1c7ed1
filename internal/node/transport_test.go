package node_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestBadTransportSettingsAreOneClearLine(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	junk := nodetest.WriteFile(t, "junk", "192.0.2.1\nlocalhost\n")
	for want, spoil := range map[string]func(*node.Config){
		"open the game port":             func(c *node.Config) { c.Listen = taken.Addr().String() },
		`--allowed-origins: "a.example"`: func(c *node.Config) { c.Transport.AllowedOrigins = []string{"a.example"} },
		`--trusted-proxies: "all"`:       func(c *node.Config) { c.Transport.TrustedProxies = []string{"all"} },
		"needs --trusted-proxies":        func(c *node.Config) { c.Transport.ProxyProtocol = true },
		"--tls-key-file go together":     func(c *node.Config) { c.Transport.TLSCertFile = junk },
		"load the TLS certificate":       func(c *node.Config) { c.Transport.TLSCertFile, c.Transport.TLSKeyFile = junk, junk },
		`junk: "localhost" is not an IP`: func(c *node.Config) { c.Transport.DenyListFile = junk },
	} {
		config := node.DefaultConfig()
		config.Listen, config.Admin.Listen = "127.0.0.1:0", ""
		spoil(&config)
		n, err := node.Start(config)
		if err == nil {
			n.Abort()
		}
		if text := fmt.Sprint(err); !strings.Contains(text, want) || strings.Contains(text, "\n") {
			t.Errorf("got %q, want one line with %q", text, want)
		}
	}
}

// selfSigned returns a certificate for name and its key, in one PEM text.
func selfSigned(t *testing.T, name string) string {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{DNSNames: []string{name}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	key, _ := x509.MarshalPKCS8PrivateKey(private)
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})) +
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
}

func TestTheCertificateFollowsItsFiles(t *testing.T) {
	t.Parallel()
	first, second := selfSigned(t, "first.test"), selfSigned(t, "second.test")
	file := nodetest.WriteFile(t, "tls.pem", first)
	c := nodetest.Start(t, 1, func(config *node.Config) { config.Transport.TLSCertFile, config.Transport.TLSKeyFile = file, file })
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(first + second))
	serves := func(name string) bool {
		conn, err := tls.Dial("tcp", c.Addr(0, node.GameListener), &tls.Config{RootCAs: roots, ServerName: name})
		return err == nil && conn.Close() == nil
	}
	rewrite(t, file, second[:100])
	nodetest.Eventually(t, "the half-written file is refused", func() bool { return strings.Contains(c.Log(), "cannot reload") })
	if !serves("first.test") {
		t.Error("the first certificate is gone")
	}
	rewrite(t, file, second)
	nodetest.Eventually(t, "the second certificate is served", func() bool { return serves("second.test") })
}

func TestTheDenyListFollowsItsFile(t *testing.T) {
	t.Parallel()
	file := nodetest.WriteFile(t, "denied", "\uFEFF# spammers\r\n192.0.2.0/24\r\n\r\n127.0.0.1 # for now\r\n")
	c := nodetest.Start(t, 1, func(config *node.Config) { config.Transport.DenyListFile = file })
	denied := func() bool {
		response, err := http.Get("http://" + c.Addr(0, node.GameListener))
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return strings.Contains(string(body), "address_denied")
	}
	if !denied() {
		t.Error("a listed address is admitted")
	}
	rewrite(t, file, "")
	nodetest.Eventually(t, "the address is admitted", func() bool { return !denied() })
}

func rewrite(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}
