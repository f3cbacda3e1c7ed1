package telehash_test

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/telehash/telehashtest"
)

// A raw client sends what it is told, to the letter, and nothing of its own accord.
type raw struct {
	t      *testing.T
	socket *net.UDPConn
	to     netip.AddrPort
	keys   *line.Keys
	server *line.Keys
	offer  *line.Offer
	answer *line.Open
	cipher *line.Cipher
	lastID uint32
}

func newRaw(t *testing.T, addr string, id identity.Identity, at int64, sets ...line.Set) *raw {
	c := &raw{t: t, to: netip.MustParseAddrPort(addr), keys: line.NewKeys(id, sets...)}
	c.rebind()
	c.aim(line.NewKeys(telehashtest.ServerIdentity(), line.Set1a, line.Set3a), at)
	return c
}

func (c *raw) aim(server *line.Keys, at int64) {
	var id line.ID
	rand.Read(id[:])
	set := c.keys.BestSet(server.Parts)
	c.server, c.offer = server, must(c.keys.Offer(line.Peer{Hashname: server.Hashname, Set: set, Key: server.Public[set.String()]}, id, at))
	c.lastID = 1
	if c.keys.Hashname < server.Hashname {
		c.lastID = 2
	}
}

func (c *raw) rebind() {
	socket := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	c.t.Cleanup(func() { socket.Close() })
	c.socket = socket
}

func (r *rig) unopened(index int) *raw {
	return newRaw(r.t, r.addr(index), identity.Generate(), time.Now().UnixMilli(), line.Set1a, line.Set3a)
}

func (r *rig) raw(index int) *raw { return r.unopened(index).handshake() }

func (c *raw) nextID() uint32 {
	c.lastID += 2
	return c.lastID
}

func (c *raw) write(datagram []byte) { must(c.socket.WriteToUDPAddrPort(datagram, c.to)) }

// read returns nil after the wait.
func (c *raw) read(wait time.Duration) ([]byte, netip.AddrPort) {
	buffer := make([]byte, 1<<16)
	_ = c.socket.SetReadDeadline(time.Now().Add(wait))
	size, from, err := c.socket.ReadFromUDPAddrPort(buffer)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, from
	}
	if must(size, err) > packet.MaxDatagram {
		c.t.Errorf("a datagram has %d bytes", size)
	}
	return buffer[:size], from
}

// askOpen repeats the client's open until the relay's arrives.
func (c *raw) askOpen() (answer []byte) {
	c.t.Helper()
	nodetest.Eventually(c.t, "the open is answered", func() bool {
		c.write(c.offer.Datagram)
		answer, _ = c.read(200 * time.Millisecond)
		return line.IsOpen(answer)
	})
	return answer
}

// awaitOpen skips to an open that the relay sends unasked.
func (c *raw) awaitOpen() (open []byte) {
	c.t.Helper()
	nodetest.Eventually(c.t, "an open arrives", func() bool {
		open, _ = c.read(time.Second)
		return line.IsOpen(open)
	})
	return open
}

func (c *raw) handshake() *raw {
	c.t.Helper()
	c.accept(c.askOpen())
	return c
}

func (c *raw) accept(open []byte) {
	c.answer = must(c.keys.ReadOpen(open))
	c.cipher = must(c.offer.Accept(c.answer))
}

func (c *raw) seal(head string) []byte {
	return c.cipher.Seal(nil, packet.Append(nil, []byte(head), nil))
}

func (c *raw) send(format string, args ...any) { c.write(c.seal(fmt.Sprintf(format, args...))) }

// await skips to a head that contains the text, and checks that it came the way that the client last sent.
func (c *raw) await(format string, args ...any) string {
	c.t.Helper()
	want, skipped := fmt.Sprintf(format, args...), ""
	for deadline := time.Now().Add(nodetest.Patience); time.Now().Before(deadline); {
		datagram, from := c.read(time.Until(deadline))
		plain, _ := c.cipher.Unseal(datagram)
		head, _, _ := packet.Split(plain)
		if strings.Contains(string(head), want) {
			if from != c.to {
				c.t.Errorf("%s came from %s, not %s", head, from, c.to)
			}
			return string(head)
		}
		skipped += "\n" + string(head)
	}
	c.t.Fatalf("no %s among:%s", want, skipped[max(0, len(skipped)-2000):])
	return ""
}

// ask opens a channel with the given fields, and returns the answer without its "c".
func (c *raw) ask(fields string) string {
	c.t.Helper()
	return c.askOn(c.nextID(), fields)
}

func (c *raw) askOn(id uint32, fields string) string {
	c.t.Helper()
	c.send(`{%s,"c":%d}`, fields, id)
	end := fmt.Sprintf(`,"c":%d}`, id)
	return strings.TrimSuffix(c.await("%s", end), end)[1:]
}

// join takes a reliable seat in "room", and acknowledges the welcome and the roster.
func (c *raw) join(name string) uint32 {
	c.t.Helper()
	id := c.nextID()
	c.send(`{"type":"_relay","seq":0,"_":{"channel":"room","name":%q},"c":%d}`, name, id)
	c.await(`"relay":"members"},"seq":1,"ack":0,"c":%d}`, id)
	c.send(`{"ack":1,"c":%d}`, id)
	return id
}
