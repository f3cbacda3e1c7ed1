package telehash_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/token"
)

func TestMembersSeeRosterAndContentAcrossNodes(t *testing.T) {
	r := start(t, 2)
	r.declare(channel.Rules{Name: "room", Master: channel.MasterOldest})
	ann, bob := r.join(0, "Ann"), r.join(1, "Bob")
	equal(t, r.notice(bob, "members"), `{"members":[{"id":%d,"name":"Ann"},{"id":%d,"name":"Bob"}],"relay":"members"}`, ann.PeerID, bob.PeerID)
	equal(t, r.notice(ann, "peer_joined"), `{"id":%d,"master":false,"name":"Bob","relay":"peer_joined"}`, bob.PeerID)

	for _, content := range [][2]string{{`{ "b":1e3, "a":"<\u00e9>" }`, ""}, {`{"m":1}`, "\x00\xff"}, {"", "bare"}, {"null", ""}} {
		ann.Send(content[0], []byte(content[1]))
		if m := r.receive(bob, content[0], content[1]); m.From != ann.PeerID || m.Direct {
			t.Errorf("%+v", m)
		}
	}
	ann.End()
	equal(t, r.notice(bob, "peer_left"), `{"id":%d,"name":"Ann","reason":"left","relay":"peer_left"}`, ann.PeerID)
	equal(t, r.notice(bob, "master"), `{"id":%d,"name":"Bob","relay":"master"}`, bob.PeerID)
}

func TestUnreliableChannelsCarryBlasts(t *testing.T) {
	r := start(t, 2)
	r.declare(channel.Rules{Name: "room", MessagesPerSecond: 5})
	ann, bob := r.seat(r.dial(r.addr(0)), request{Channel: "room", Name: "Ann", Unreliable: true}), r.join(1, "Bob")
	r.notice(ann, "peer_joined")
	bob.Send("1", nil)
	r.receive(ann, "1", "")
	for range 50 {
		ann.Send("2", []byte("fast"))
	}
	r.receive(bob, "2", "fast")
	if report := r.notice(ann, "error"); !strings.Contains(report, "rate_limited") { // only blasts are dropped for their rate
		t.Error(report)
	}
}

func TestReliableExcessIsSlowedAndNotLost(t *testing.T) {
	r := start(t, 1, func(c *node.Config) { c.Limits.MaxMessageRate = 200 })
	ann, bob := r.join(0, "Ann"), r.join(0, "Bob")
	for i := range 400 {
		ann.Send(strconv.Itoa(i), nil)
	}
	for i := range 400 {
		r.receive(bob, strconv.Itoa(i), "")
	}
}

// lossyPath returns an address that leads to a node, but loses a fifth of the datagrams and swaps others.
func lossyPath(t *testing.T, addr string, seed uint64, lost *atomic.Int64) string {
	socket := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	t.Cleanup(func() { socket.Close() })
	server, random := netip.MustParseAddrPort(addr), rand.New(rand.NewPCG(seed, 0))
	go func() {
		var client netip.AddrPort
		delayed := map[netip.AddrPort][]byte{}
		for {
			buffer := make([]byte, 2048)
			size, from, err := socket.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			to := client
			if from != server {
				client, to = from, server
			}
			switch fate := random.IntN(5); {
			case fate == 0:
				lost.Add(1)
			case fate == 1 && delayed[to] == nil:
				delayed[to] = buffer[:size]
			default:
				_, _ = socket.WriteToUDPAddrPort(buffer[:size], to)
				if late := delayed[to]; late != nil {
					_, _ = socket.WriteToUDPAddrPort(late, to)
					delete(delayed, to)
				}
			}
		}
	}()
	return socket.LocalAddr().String()
}

func TestOrderHoldsAcrossNodesUnderLossAndReordering(t *testing.T) {
	r := start(t, 2)
	var lost atomic.Int64
	ann := r.seat(r.dial(lossyPath(t, r.addr(0), 1, &lost)), request{Channel: "room", Name: "Ann"})
	bob := r.seat(r.dial(lossyPath(t, r.addr(1), 2, &lost)), request{Channel: "room", Name: "Bob"})
	const count = 100
	for i := range count {
		ann.Send(strconv.Itoa(i), nil)
	}
	for i := range count {
		r.receive(bob, strconv.Itoa(i), "")
	}
	if lost.Load() < count/5 {
		t.Errorf("only %d datagrams were lost", lost.Load())
	}
}

func TestRefusalsLeaveTheLineAndItsSeats(t *testing.T) {
	r := start(t, 2, func(c *node.Config) { c.Limits.MaxChannelsPerPeer = 2 })
	r.declare(channel.Rules{Name: "others only", Protocols: []channel.Protocol{channel.Lacewing}})
	ann, client := r.join(0, "Ann"), r.dial(r.addr(1))
	r.refused(client, request{Channel: "room", Name: "ANN"}, reason.NameTaken)
	bob := r.seat(client, request{Channel: "room", Name: "Bob"})
	r.refused(client, request{Channel: "others only"}, reason.ProtocolNotAllowed)
	r.refused(client, request{Channel: "second", Name: "Robert"}, reason.InvalidName)
	if second := r.seat(client, request{Channel: "second"}); second.PeerID != bob.PeerID {
		t.Errorf("one line has the ids %d and %d", bob.PeerID, second.PeerID)
	}
	r.refused(client, request{Channel: "third"}, reason.TooManyChannels)
	bob.Send("1", nil)
	r.receive(ann, "1", "")
}

func TestTokens(t *testing.T) {
	secret := strings.Repeat("s", 32)
	r := start(t, 1, func(c *node.Config) {
		c.RequireToken, c.Backend.TokenKeyFile = true, nodetest.WriteFile(t, "key", secret)
	})
	mint := func(key string, life time.Duration) string {
		return must(token.Mint([]byte(key), channel.Grant{Name: "Ann", Channels: []string{"room"}, Expires: time.Now().Add(life)}))
	}
	client, good := r.dial(r.addr(0)), mint(secret, time.Hour)
	r.refused(r.dial(r.addr(0)), request{Channel: "room", Name: "Ann"}, reason.TokenMissing)
	r.refused(client, request{Channel: "room", Token: mint(secret+"!", time.Hour)}, reason.TokenInvalid)
	r.refused(client, request{Channel: "room", Token: mint(secret, -time.Hour)}, reason.TokenExpired)
	r.refused(client, request{Channel: "room", Name: "Eve", Token: good}, reason.TokenInvalid)
	r.refused(client, request{Channel: "other", Token: good}, reason.TokenWrongChannel)
	equal(t, r.peer(r.seat(client, request{Channel: "ROOM", Token: good})).Name(), "Ann")
	if strings.Contains(r.Log(), good) {
		t.Error("the token is in the log")
	}
}

func TestOversizedAndReservedContentIsRefusedAndNothingElseLost(t *testing.T) {
	r := start(t, 1)
	ann, bob := r.join(0, "Ann"), r.join(0, "Bob")
	largest := strings.Repeat("x", 1299)
	ann.Send("1", []byte(largest+"x"))
	ann.Send("1", make([]byte, 8000))
	ann.Send(`{"rel\u0061y":"peer_left"}`, nil)
	ann.Send("1", []byte(largest))
	r.receive(bob, "1", largest)
	for _, want := range []string{"at most 1300 bytes", "at most 1300 bytes", `"reason":"unsupported"`} {
		if report := r.notice(ann, "error"); !strings.Contains(report, want) {
			t.Errorf("%s; want %s", report, want)
		}
	}
	r.counted(drops, reason.MessageTooLarge, 2)
}

func TestServerMessages(t *testing.T) {
	r := start(t, 2)
	r.declare(channel.Rules{Name: "room", Topics: []channel.Topic{{Name: "chat", Subchannel: 1}}})
	ann := r.join(0, "Ann")
	err := r.Nodes[1].Hub().Broadcast(r.ctx, "room", false,
		relay.Message{Kind: relay.Binary, Payload: make([]byte, 1300)},
		relay.Message{Kind: relay.Text, Subchannel: 1, Payload: []byte("hi")},
		relay.Message{Kind: relay.Object, HasTopic: true, Topic: "relay", Payload: []byte(`{"relay":"left"}`)})
	if err != nil {
		t.Fatal(err)
	}
	r.receive(ann, `{"topic":"chat","kind":"text"}`, "hi")
	r.receive(ann, `{"topic":"relay","kind":"object"}`, `{"relay":"left"}`)
	r.counted(drops, reason.MessageTooLarge, 1)

	r.peer(ann).Tell(false, relay.Message{Kind: relay.Number, Subchannel: 7, Payload: []byte{1, 0, 0, 0}})
	if m := r.receive(ann, `{"topic":"7","kind":"number"}`, "\x01\x00\x00\x00"); !m.Direct || m.From != 0 {
		t.Errorf("%+v", m)
	}
}

func TestKickedMemberGetsWhatCameBefore(t *testing.T) {
	r := start(t, 1)
	ann, hub := r.join(0, "Ann"), r.Nodes[0].Hub()
	for range 60 {
		r.peer(ann).Tell(false, relay.Message{Payload: []byte("last words")})
	}
	if err := hub.Remove(r.ctx, "room", r.peer(ann).Key(), reason.Kicked.Because("%s", strings.Repeat("\x01", 5000))); err != nil {
		t.Fatal(err)
	}
	for range 60 {
		r.receive(ann, `{"topic":"0","kind":"text"}`, "last words")
	}
	r.closesWith(ann, reason.Kicked)
}

func TestDisconnectedClientJoinsAgainOnItsLine(t *testing.T) {
	r := start(t, 1)
	client := r.dial(r.addr(0))
	ann := r.seat(client, request{Channel: "room", Name: "Ann"})
	r.peer(ann).Disconnect(reason.Evicted.Because("enough"))
	r.closesWith(ann, reason.Evicted)
	r.counted(disconnects, reason.Evicted, 1)
	r.seat(client, request{Channel: "room", Name: "Ann"})
}

func TestForcedJoinOpensAChannelToTheClient(t *testing.T) {
	r := start(t, 1)
	c := r.raw(0)
	c.join("Ann")
	for p := range r.Nodes[0].Hub().Peers() {
		if err := p.ForceJoin(r.ctx, "match"); err != nil {
			t.Fatal(err)
		}
	}
	var first struct {
		C, Seq uint32
		App    struct{ Channel, Relay string } `json:"_"`
	}
	head := c.await(`"type":"_relay"`)
	if err := json.Unmarshal([]byte(head), &first); err != nil || first.C%2 == c.lastID%2 || first.Seq != 0 || first.App.Channel != "match" {
		t.Fatalf("%s, %v", head, err)
	}
	bob := r.seat(r.dial(r.addr(0)), request{Channel: "match", Name: "Bob"})
	c.send(`{"_":"hello","seq":0,"ack":0,"c":%d}`, first.C)
	r.receive(bob, `"hello"`, "")
}

// The events are those of a merge that gives the client a new role and its channel a new id.
func TestMergeKeepsTheChannelOpen(t *testing.T) {
	r := start(t, 1)
	c := r.raw(0)
	id := c.join("Ann")
	for p := range r.Nodes[0].Hub().Peers() {
		var room relay.ChannelID
		for p.Members(room) == nil {
			room++
		}
		members := p.Members(room)
		p.Session().Notify(relay.Left{Channel: relay.Channel{ID: room, Name: "room"}, Reason: reason.Merged.Because("merged")})
		p.Session().Notify(relay.Joined{Channel: relay.Channel{ID: room + 1, Name: "ROOM"}, Self: members[0], Members: members})
	}
	c.await(`{"_":{"reason":"merged","relay":"left"},"seq":2,"ack":0,"c":%d}`, id)
	c.await(`"master":null,"name":"Ann","peers":1,"relay":"joined"},"seq":3,"ack":0,"c":%d}`, id)
}

func TestSlowConsumerIsCutOffAndSlowsNobody(t *testing.T) {
	r := start(t, 1, func(c *node.Config) { c.Transport.MaxBacklogBytes = 16 << 10 })
	ann := r.join(0, "Ann")
	bob := r.join(0, "Bob")
	stalled := r.raw(0)
	stalled.join("Eve")
	body := strings.Repeat("x", 1000)
	for i := range 20 {
		ann.Send(fmt.Sprint(i), []byte(body))
		r.receive(bob, fmt.Sprint(i), body)
	}
	r.counted(disconnects, reason.SlowConsumer, 1)
	stalled.await(`"err":"slow_consumer: `)
}

func TestBlastsAreDroppedUnderBacklog(t *testing.T) {
	r := start(t, 1, func(c *node.Config) { c.Transport.MaxBacklogBytes = 64 << 10 })
	stalled := r.raw(0)
	stalled.join("Eve")
	for range 500 {
		if err := r.Nodes[0].Hub().Broadcast(r.ctx, "room", true, relay.Message{Payload: []byte("blast")}); err != nil {
			t.Fatal(err)
		}
	}
	r.counted(drops, reason.Backlog, 450)
	if r.Metric(disconnects) != 0 {
		t.Error("blasts cut the client off")
	}
}
