package client_test

import (
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestALoneMembersPropertiesOutliveEveryNode(t *testing.T) {
	t.Parallel()
	const originals = 3
	nodes, ctx := nodetest.Start(t, originals), clienttest.Context(t)
	// Whatever the client dials leads to a node that runs, as through a balancer.
	front := &network{t: t}
	front.redirect.Store(new(nodes.Addr(0, node.GameListener)))
	ann := clienttest.Dial(t, "balancer", client.Options{Name: "Ann", ReconnectFor: clienttest.Patience, NoUDP: true, Dial: front.dial})
	room := enterWith(t, ann, nodes.ChannelOwnedBy(0, "room"), client.JoinOptions{MaxPeers: 2, Mine: client.Values{"color": "red"}})
	succeed(t, room.Set(ctx, client.Values{"kills": 0, "map": "ice"}))
	// The spare nodes come first, because one that joins after a crash waits 10 s for the dead one.
	nodes.Add()
	nodes.Add()
	for victim := range originals {
		front.redirect.Store(new(nodes.Addr(victim+1, node.GameListener)))
		nodes.Crash(victim)
		if missed := clienttest.Await[client.Resumed](t, ann).Missed; len(missed) > 0 {
			t.Fatal("Ann has missed her channel")
		}
		nodes.Settle()
		succeed(t, room.Set(ctx, client.Values{"kills": victim + 1}, client.Expect{"kills": victim}))
	}
	bob := clienttest.Dial(t, nodes.Addr(originals, node.GameListener), client.Options{Name: "Bob"})
	bobsRoom := enterWith(t, bob, room.Name(), client.JoinOptions{Existing: true})
	wantProperties(t, bobsRoom.Properties(), `{"kills":3,"map":"ice"}`)
	wantProperties(t, bobsRoom.Peers()[0].Properties(), `{"color":"red"}`)
	if bobsRoom.MaxPeers() != 2 {
		t.Errorf("the limit is %d", bobsRoom.MaxPeers())
	}
}

// countUp adds to the channel's counter until that has worked so often. Before each try it calls before.
func countUp(t *testing.T, room *client.Channel, steps int, before func(done int)) error {
	for done := 0; done < steps; {
		var count int
		check(room.Properties().Get("count", &count))
		before(done)
		if err := room.Set(clienttest.Context(t), client.Values{"count": count + 1}, client.Expect{"count": count}); err == nil {
			done++
		} else if errorCode(err) != "conflict" {
			return err
		}
	}
	return nil
}

func TestACounterLosesAndDoublesNoStepWhenConnectionsAreCut(t *testing.T) {
	const steps = 40
	m := newMatch(t, "tcp://")
	m.annsRoom = enterWith(t, m.ann, "room", client.JoinOptions{Properties: client.Values{"count": 0}})
	m.bobsRoom = clienttest.Enter(t, m.bob, "room")
	// Cutting just after a write has gone out leaves it open whether the relay has it.
	bobs := inBackground(func() (any, error) {
		nextCut := 0
		return nil, countUp(t, m.bobsRoom, steps, func(done int) {
			if done == nextCut {
				nextCut += 5
				m.net.cutAfterNextWrite.Store(true)
			}
		})
	})
	succeed(t, countUp(t, m.annsRoom, steps, func(int) {}))
	_, err := bobs()
	succeed(t, err)
	for _, c := range []*client.Client{m.ann, m.bob} {
		byName, resumes := map[string]int{}, 0
		for want := 1; want <= 2*steps; {
			switch e := clienttest.Expect[client.Event](t, c).(type) {
			case client.Resumed:
				resumes++
			case client.PropertiesChanged:
				var count int
				if err := e.Changes.Get("count", &count); err != nil || count != want {
					t.Fatalf("%s saw the count %d (%v), want %d", c.Name(), count, err, want)
				}
				byName[e.By.Name]++
				want++
			}
		}
		if byName["Ann"] != steps || byName["Bob"] != steps || c == m.bob && resumes == 0 {
			t.Errorf("%s saw the steps %v, and resumed %d times", c.Name(), byName, resumes)
		}
	}
	succeed(t, m.bobsRoom.Set(clienttest.Context(t), client.Values{"end": true}, client.Expect{"count": 2 * steps}))
}

func TestWhatWasMissedIsToldAsDifferences(t *testing.T) {
	m, ctx := newMatch(t, "tcp://", func(c *node.Config) { c.Limits.ResumeBytes = 4 << 10 }), clienttest.Context(t)
	m.seatAnnFirst()
	succeed(t, m.annsRoom.Set(ctx, client.Values{"same": 1, "gone": 1}))
	clienttest.Await[client.PropertiesChanged](t, m.bob)
	comeBack := m.goAway()
	cy := clienttest.Dial(t, m.nodes.Addr(0, node.GameListener), client.Options{Name: "Cy"})
	enterWith(t, cy, "room", client.JoinOptions{Mine: client.Values{"color": "green"}})
	succeed(t, m.annsRoom.Set(ctx, client.Values{"gone": nil, "new": 1}))
	succeed(t, m.annsRoom.SetMine(ctx, client.Values{"ready": true}))
	succeed(t, m.annsRoom.Lock(ctx))
	for range 100 {
		clienttest.Send(t, m.annsRoom, client.Binary(0, make([]byte, 1000)))
	}
	for range 100 {
		clienttest.Message(t, cy)
	}
	comeBack()
	wantProperties(t, clienttest.Expect[client.PeerJoined](t, m.bob).Peer.Properties(), `{"color":"green"}`)
	wantProperties(t, clienttest.Expect[client.PropertiesChanged](t, m.bob).Changes, `{"gone":null,"new":1}`)
	wantProperties(t, clienttest.Expect[client.PeerPropertiesChanged](t, m.bob).Changes, `{"ready":true}`)
	clienttest.Expect[client.LockChanged](t, m.bob)
	if missed := clienttest.Await[client.Resumed](t, m.bob).Missed; len(missed) != 1 {
		t.Errorf("Bob has missed %v", missed)
	}
}

func TestStartingAnewBringsOptionsAndOwnPropertiesBack(t *testing.T) {
	t.Parallel()
	addr := nodetest.Start(t, 1).Addr(0, node.GameListener)
	ctx, link := clienttest.Context(t), &network{t: t}
	ann, annsRoom := clienttest.Join(t, addr, "Ann", "hers")
	bob := clienttest.Dial(t, addr, client.Options{Name: "Bob", ReconnectFor: clienttest.Patience, NoResume: true, Dial: link.dial})
	hers := enterWith(t, bob, "hers", client.JoinOptions{Existing: true})
	his, err := bob.Create(ctx, "", client.JoinOptions{MaxPeers: 2, Properties: client.Values{"round": 0}, Mine: client.Values{"color": "red"}})
	succeed(t, err)
	succeed(t, his.Set(ctx, client.Values{"round": 1}))
	succeed(t, his.SetMine(ctx, client.Values{"color": nil, "score": 7}))
	succeed(t, annsRoom.Leave(ctx))
	comeBack := link.goDown()
	clienttest.Await[client.Disconnected](t, bob)
	// A stranger with Bob's name is refused either way, so the tries change nothing.
	stranger := clienttest.Dial(t, addr, client.Options{Name: "Bob"})
	for _, room := range []*client.Channel{hers, his} {
		nodetest.Eventually(t, "the channel has closed", func() bool {
			_, err := stranger.JoinWith(ctx, room.Name(), client.JoinOptions{Existing: true})
			return errorCode(err) == "unknown_channel"
		})
	}
	comeBack()
	clienttest.Refused(t, clienttest.Expect[client.Left](t, bob).Reason, "unknown_channel")
	clienttest.Expect[client.Joined](t, bob)
	wantProperties(t, clienttest.Expect[client.PropertiesChanged](t, bob).Changes, `{"round":0}`)
	clienttest.Expect[client.Reconnected](t, bob)
	annsRoom = enterWith(t, ann, his.Name(), client.JoinOptions{Existing: true})
	wantProperties(t, annsRoom.Peers()[0].Properties(), `{"score":7}`)
	if page := must(ann.ListPage(ctx, client.ListOptions{Prefix: his.Name()})); annsRoom.MaxPeers() != 2 || len(page.Channels) > 0 {
		t.Errorf("the channel has the limit %d, and the list has %+v", annsRoom.MaxPeers(), page)
	}
}
