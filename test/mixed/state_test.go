package mixed

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/cwdtptest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/sockety/socketytest"
)

// A requester makes channel requests as an unmodified client of its protocol can.
type requester struct {
	name string
	// ask takes the request's fields, without braces.
	ask func(request, fields string)
	// next returns the next notice. Its kind is empty for anything else.
	next func() (kind, object string)
}

// A stateNotice has the fields of all kinds. Its values stay text, so that a rounded number shows.
type stateNotice struct {
	Notice, Name, Code  string
	ID                  int
	Channel             json.RawMessage
	Properties, Changes map[string]json.RawMessage
	Peers               map[string]map[string]json.RawMessage
}

func (r requester) await(t *testing.T, kind string) (n stateNotice) {
	t.Helper()
	for {
		got, object := r.next()
		if got != kind && got != "answer" {
			continue
		}
		n = stateNotice{}
		if err := json.Unmarshal([]byte(object), &n); err != nil || n.Code != "" {
			t.Fatalf("%s got %s: %v", r.name, object, err)
		}
		if got == kind {
			return n
		}
	}
}

func lacewingRequester(t *testing.T, addr string) requester {
	c := lacewingtest.Dial(t, addr).Connect()
	c.Send(`00 01 "lacewing"`)
	c.ExpectPrefix("00 01 01")
	return requester{
		name: "lacewing",
		ask:  func(request, fields string) { c.Send("10 ff %x", fmt.Sprintf(`{"request":%q,%s}`, request, fields)) },
		next: func() (string, string) {
			object, _ := strings.CutPrefix(string(c.Next()), "\x10\xff")
			var n struct{ Notice string }
			_ = json.Unmarshal([]byte(object), &n) // other messages are not JSON
			return n.Notice, object
		},
	}
}

func cwdtpRequester(t *testing.T, addr string) requester {
	c, err := cwdtptest.Dial(addr, "lobby", "cwdtp")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return requester{
		name: "cwdtp",
		ask: func(request, fields string) {
			if err := c.Emit("relay::"+request, json.RawMessage("{"+fields+"}")); err != nil {
				t.Fatal(err)
			}
		},
		next: func() (string, string) {
			event, err := c.Receive()
			if err != nil {
				t.Fatal(err)
			}
			return strings.TrimPrefix(event.Name, "relay::"), event.Data[1 : len(event.Data)-1]
		},
	}
}

func socketyRequester(t *testing.T, addr string) requester {
	c := socketytest.Dial(t, addr)
	c.Do("relay.name", "sockety")
	return requester{
		name: "sockety",
		ask:  func(request, fields string) { c.Do("relay."+request, "{"+fields+"}") },
		next: func() (string, string) {
			m := c.Receive()
			return strings.TrimPrefix(m.Action, "relay."), string(m.Payload)
		},
	}
}

func TestUnmodifiedClientsShareAQuickMatchAndItsProperties(t *testing.T) {
	t.Parallel()
	const large = "76561197960287931"
	nodes := nodetest.Start(t, 3, func(c *node.Config) { c.Sockety.Listen = "127.0.0.1:0" })
	players := []requester{
		lacewingRequester(t, nodes.Addr(0, node.GameListener)),
		cwdtpRequester(t, nodes.Addr(1, node.GameListener)),
		socketyRequester(t, nodes.Addr(2, node.SocketyListener)),
	}
	var seats []stateNotice
	for i, p := range players {
		p.ask("match", `"id":1,"pool":"trio","maxPeers":3,"mine":{"steam":`+large+`}`)
		state := p.await(t, "state")
		for state.ID != 1 { // that of a channel which the client was in already
			state = p.await(t, "state")
		}
		seats = append(seats, state)
		if !strings.HasPrefix(state.Name, "trio-") || state.Name != seats[0].Name || len(state.Peers) != i+1 {
			t.Fatalf("%s is matched into %+v, and the first into %s", p.name, state, seats[0].Name)
		}
		for id, properties := range state.Peers {
			if got := string(properties["steam"]); got != large {
				t.Errorf("%s sees peer %s with %s", p.name, id, got)
			}
		}
	}
	for i, writer := range players {
		writer.ask("set", fmt.Sprintf(`"id":2,"channel":%s,"changes":{%q:%s}`, seats[i].Channel, writer.name, large))
		for j, reader := range players {
			n := reader.await(t, "properties")
			if string(n.Changes[writer.name]) != large || string(n.Channel) != string(seats[j].Channel) {
				t.Errorf("%s sees the write of %s as %+v", reader.name, writer.name, n)
			}
		}
	}
}
