package behaviour

import (
	"bufio"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

// withCertificate returns the settings of nodes that have a certificate, and of clients that trust it.
func withCertificate(t *testing.T) (func(*node.Config), *tls.Config) {
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{DNSNames: []string{"relay.test"}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	file := nodetest.WriteFile(t, "tls.pem", string(text))
	trust := &tls.Config{ServerName: "relay.test", RootCAs: x509.NewCertPool()}
	trust.RootCAs.AppendCertsFromPEM(text)
	return func(c *node.Config) { c.Transport.TLSCertFile, c.Transport.TLSKeyFile = file, file }, trust
}

func TestTLSAndPlainClientsShareTheGamePort(t *testing.T) {
	withCertificate, trust := withCertificate(t)
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		secure := lacewingtest.Dial(t, w.next())
		secure.Socket = tls.Client(secure.Socket, trust)
		secure.Reader = bufio.NewReader(secure.Socket)
		plain, datagrams := w.native()
		rooms := seat(secure.Connect(), plain)

		secure.Send(`22 05 %v "%070000d"`, rooms[0], 1) // several TLS records
		plain.Expect(`22 05 %v %v "%070000d"`, rooms[1], secure.ID, 1)
		plain.Send(`22 06 %v "%070000d"`, rooms[1], 2)
		secure.Expect(`22 06 %v %v "%070000d"`, rooms[0], plain.ID, 2)

		datagrams.Send(`20 %v 07 %v "blast"`, plain.ID, rooms[1])
		secure.Expect(`20 07 %v %v "blast"`, rooms[0], plain.ID)

		secure.Send("f0")
		secure.ExpectPrefix(`10 00 "there is no message of kind 15"`)
		plain.Expect("90 %v %v", rooms[1], secure.ID)
	}, withCertificate)
}

func TestTheGoClientPlaysOverTLSAndSecureWebSocket(t *testing.T) {
	withCertificate, trust := withCertificate(t)
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		witness := w.raw()
		room := witness.Join("witness", "Room")
		for _, scheme := range []string{"tls", "wss"} {
			c := clienttest.Dial(t, scheme+"://"+w.next(), client.Options{Name: scheme, TLS: trust})
			clienttest.Enter(t, c, "Room")
			witness.Expect(`90 %v %v 00 "%s"`, room, lacewingtest.ID(c.ID()), scheme)
		}
	}, withCertificate)
}
