//go:build e2e

package dashboard_test

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

var screenshot = flag.String("screenshot", "", "keep the picture of a busy cluster in this `file`")

// A bot is a player without a socket, which hears nothing.
type bot struct {
	*relay.Peer
	channel atomic.Uint32
}

type botSession bot

func (*botSession) Deliver(*relay.Delivery)        {}
func (*botSession) Resume()                        {}
func (s *botSession) Disconnect(why reason.Reason) { go s.Close(why) }

func (s *botSession) Notify(event relay.Event) {
	if joined, ok := event.(relay.Joined); ok {
		s.channel.Store(uint32(joined.Channel.ID))
	}
}

// A crowd makes up traffic on real nodes.
type crowd struct {
	nodes  []*node.Node
	random *rand.Rand
	bots   []*bot
}

func (c *crowd) addPlayer(name, room string) {
	protocols := []channel.Protocol{channel.Lacewing, channel.Lacewing, channel.Lacewing, channel.Lacewing, channel.CWDTP, channel.CWDTP, channel.Sockety}
	addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{203, 0, 113, byte(c.random.IntN(250))}), uint16(40000+c.random.IntN(20000)))
	b := new(bot)
	b.Peer = c.nodes[c.random.IntN(len(c.nodes))].Hub().NewPeer((*botSession)(b), protocols[c.random.IntN(len(protocols))], addr)
	b.Connect()
	b.SetName(relay.NameRequest{Name: cmp.Or(name, fmt.Sprint("guest-", 1000+c.random.IntN(9000)))})
	b.Join(relay.JoinRequest{Name: cmp.Or(room, fmt.Sprint("match-", 4100+len(c.bots)/4))})
	c.bots = append(c.bots, b)
}

// play lets a tenth of a second pass.
func (c *crowd) play(tick int) {
	wave := math.Sin(float64(tick) / 45)
	for range 200 + int(50*wave) + tick%600/4 {
		b := c.bots[c.random.IntN(len(c.bots))]
		route := relay.Route{Channel: relay.ChannelID(b.channel.Load()), Blast: true}
		switch luck := c.random.Float64(); {
		case luck < 0.002:
			route.To = relay.ToServer
		case luck < 0.005+0.004*wave:
			route.To = relay.ToPeer
		}
		if route.Channel != 0 {
			_ = b.Send(route, relay.Message{Payload: []byte("move")})
		}
	}
	c.addPlayer("", "")
	if tick%5 == 0 {
		endings := []reason.Reason{
			reason.ClientClosed.Because("the client closed the connection"), reason.IdleTimeout.Because("no byte and no pong in time"),
			reason.ClientClosed.Because("the client closed the connection"), reason.SlowConsumer.Because("the client reads too slowly"),
		}
		last := len(c.bots) - 4
		c.bots[last].Close(endings[tick/5%len(endings)])
		c.bots = append(c.bots[:last], c.bots[last+1:]...)
	}
}

func TestChartsFollowABusyCluster(t *testing.T) {
	c := nodetest.Start(t, 4, func(c *node.Config) { c.Version = "dev" })
	players := &crowd{nodes: c.Nodes, random: rand.New(rand.NewPCG(1, 2))}
	for _, name := range []string{"Ann", "Bob", hostile, "Zoë", "Kai", "Mira", "Otto", "Yuki"} {
		players.addPlayer(name, "Main Arena")
	}
	for i := range 600 {
		players.addPlayer("", map[int]string{0: "Lobby", 1: "Lobby", 2: "Trading Post"}[i%30])
	}
	stopped := make(chan struct{})
	t.Cleanup(func() { <-stopped })
	go func() {
		defer close(stopped)
		const maxTicks = 3000
		for tick, clock := 0, time.Tick(100*time.Millisecond); tick < maxTicks && t.Context().Err() == nil; tick++ {
			<-clock
			players.play(tick)
		}
	}()

	tab := open(t, c)
	tab.AwaitText("#channels tbody", "Main Arena")
	browser.Eval[bool](tab, `document.querySelector('[title="Main Arena"]').click(), true`)
	tab.AwaitText("#peers tbody", hostile)
	tab.AwaitText("#connections .legend", "sockety")
	tab.AwaitText("#drops .legend", "no_listener")
	tab.Await("parseInt(document.querySelector('#messages strong').textContent) > 0")
	tab.Await("document.querySelector('#messages polyline').points[0].x < 1") // the plot is full
	tab.Screenshot(cmp.Or(*screenshot, filepath.Join(t.TempDir(), "dashboard.png")))

	tab.Resize(390, 800)
	if width := browser.Eval[int](tab, "document.documentElement.scrollWidth"); width > 390 {
		t.Errorf("on a phone the page is %d pixels wide", width)
	}
}
