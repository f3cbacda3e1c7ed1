package notice_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// loneHub has the default limits, and its time passes only when the test calls Tick.
func loneHub(t testing.TB, configure ...func(*relay.Config)) *relay.Hub {
	network, err := cluster.Listen(cluster.Config{Name: "alone"})
	if err != nil {
		t.Fatal(err)
	}
	config := relay.Config{Limits: node.DefaultConfig().Limits}
	for _, change := range configure {
		change(&config)
	}
	hub := relay.New(network, config)
	hub.Activate()
	return hub
}

func TestAJoinerHasAllTheStateFirst(t *testing.T) {
	hub := loneHub(t)
	ann, bob := connect(t, hub, "Ann"), connect(t, hub, "Bob")
	old := connect(t, hub, "Old")
	ann.enter("join", `"name":"Room","maxPeers":3,"properties":{"map":"ice","none":null},"mine":{"n":1}`)
	bob.ask("join", `{"id":7,"name":"room","maxPeers":9,"properties":{"map":"lava"},"mine":{"n":18446744073709551617}}`)
	state := bob.expect(`state {"channel":"Room","id":7,"name":"Room","maxPeers":3,"properties":{"map":"ice"},"peers":{…}}`, "joined")
	if want := fmt.Sprintf(`"%d":{"n":1}`, ann.ID()); !strings.Contains(state, want) {
		t.Errorf("%s lacks %s", state, want)
	}
	ann.expect(fmt.Sprintf(`joining {"channel":"Room","peer":%d,"properties":{"n":18446744073709551617}}`, bob.ID()), "peer-joined")

	old.Join(relay.JoinRequest{Name: "room"})
	ann.ask("set", `{"id":2,"channel":"room","changes":{"map":null}}`)
	ann.Send(relay.Route{Channel: ann.in()}, relay.Message{Payload: []byte("hi")})
	old.expect("joined", "message hi")
	old.ask("time", `{"id":1}`) // its first request brings the state
	old.expect(`state {"channel":"Room","name":"Room","maxPeers":3,"peers":{…}}`, `answer {"id":1,"time":…}`)
}

func TestWritesAreAllOrNothing(t *testing.T) {
	ann := connect(t, loneHub(t), "Ann")
	ann.enter("join", `"name":"r"`)
	ann.ask("set", `{"id":2,"channel":"r","changes":{"a":1,"b":2},"expect":{"a":null}}`)
	ann.expect(fmt.Sprintf(`properties {"channel":"r","by":%d,"changes":{"a":1,"b":2}}`, ann.ID()), `answer {"channel":"r","id":2}`)
	ann.ask("set", `{"id":3,"channel":"r","changes":{"a":5},"expect":{"a":1.0,"b":3}}`)
	ann.expectRefusal(reason.Conflict, `\"b\"`)
	ann.ask("set", `{"id":4,"channel":"r","changes":{"a":5,"c":"%s"}}`, strings.Repeat("x", 64<<10))
	ann.expectRefusal(reason.PropertiesFull, "the limit is 65536")
	ann.ask("set-mine", `{"id":5,"channel":"r","changes":{"a":5,"c":"%s"}}`, strings.Repeat("x", 4<<10))
	ann.expectRefusal(reason.PropertiesFull, "the limit is 4096")
	ann.ask("get", `{"id":6,"channel":"r"}`)
	ann.expect(`state {"channel":"r","id":6,"name":"r","properties":{"a":1,"b":2}}`)
}

func TestTheMasterRunsTheChannel(t *testing.T) {
	hub := loneHub(t)
	ann, bob := connect(t, hub, "Ann"), connect(t, hub, "Bob")
	cat := connect(t, hub, "Cat")
	ann.enter("join", `"name":"r","writers":"master"`)
	bob.enter("join", `"name":"r"`)
	bob.ask("set", `{"id":2,"channel":"r","changes":{"a":1}}`)
	bob.expectRefusal(reason.NotWriter, "only the master")
	bob.ask("lock", `{"id":3,"channel":"r"}`)
	bob.expectRefusal(reason.NotMaster, "lock")
	bob.ask("make-master", `{"id":4,"channel":"r","peer":%d}`, bob.ID())
	bob.expectRefusal(reason.NotMaster, "hand")

	ann.ask("make-master", `{"id":2,"channel":"r","peer":%d}`, bob.ID())
	bob.ask("lock", `{"id":5,"channel":"r"}`)
	bob.expect("master", `lock {"channel":"r","locked":true}`, `answer {"channel":"r","id":5}`)
	cat.ask("join", `{"id":1,"name":"r"}`)
	cat.expectRefusal(reason.ChannelLocked, "locked")
	bob.ask("unlock", `{"id":6,"channel":"r"}`)
	cat.enter("join", `"name":"r"`)
}

func TestACodeOpensItsChannelAndGuessesAreLimited(t *testing.T) {
	hub := loneHub(t, func(c *relay.Config) { c.Limits.MaxWrongCodes = 2 })
	ann, bob := connect(t, hub, "Ann"), connect(t, hub, "Bob")
	name := ann.enter("create", `"prefix":"party-"`)
	if len(name) != len("party-")+channel.CodeLength || !strings.HasPrefix(name, "party-") {
		t.Fatalf("the channel is called %q", name)
	}
	bob.ask("list", `{"id":1}`)
	bob.expect(`answer {"id":1,"channels":[]}`)
	bob.ask("join", `{"id":1,"name":"party-typo","existing":true}`)
	bob.expectRefusal(reason.UnknownChannel, "no such channel")
	bob.enter("join", `"name":"party-XXXXXX"`) // a join that creates what it looks for is a guess too
	bob.ask("join", `{"id":1,"name":"%s"}`, name)
	bob.expectRefusal(reason.TooManyRequests, "do not exist")
	bob.enter("join", `"name":"lobby"`)
	bob.enter("join", `"name":"own-XXXXXX"`) // nobody has made a code with that prefix
	for range 301 {
		hub.Tick()
	}
	bob.enter("join", `"existing":true,"name":"`+strings.ToLower(name)+`"`)
	ann.Leave(ann.in())
	bob.expect("peer-left", "master")
}

func TestAQuickMatchPassesOverChannelsThatRefuse(t *testing.T) {
	hub := loneHub(t)
	hub.SetCatalog(channel.NewCatalog(1, []channel.Rules{{UID: "u", Name: "duel-", Prefix: true, MaxPeers: 2}}))
	match := func(name string) (*client, string) {
		c := connect(t, hub, name)
		return c, c.enter("match", `"pool":"Duel","maxPeers":4`)
	}
	ann, first := match("Ann")
	_, namesake := match("Ann")
	ann.ask("lock", `{"id":2,"channel":""}`)
	_, bob := match("Bob")
	ann.ask("unlock", `{"id":3,"channel":""}`)
	_, cat := match("Cat")
	_, dan := match("Dan")
	if namesake == first || bob != namesake || cat != first || dan == first || dan == namesake || !strings.HasPrefix(dan, "Duel-") {
		t.Errorf("the channels are %s", []string{first, namesake, bob, cat, dan})
	}
}

func TestAFullNodeRefusesOnlyWritesThatAddToALargeStore(t *testing.T) {
	hub := loneHub(t, func(c *relay.Config) { c.Limits.TotalPropertyBytes = 1000 })
	ann := connect(t, hub, "Ann")
	large := strings.Repeat("1", 2000)
	ann.enter("join", `"name":"r","properties":{"a":`+large+`}`)
	ann.ask("set", `{"id":2,"channel":"r","changes":{"b":1}}`)
	ann.expectRefusal(reason.MemoryPressure, "short of memory")
	connect(t, hub, "Bob").enter("match", `"pool":"duel","properties":{"round":1},"mine":{"color":"red"}`)
	ann.ask("set", `{"id":3,"channel":"r","changes":{"a":null,"c":%s}}`, large)
	ann.ask("set", `{"id":4,"channel":"r","changes":{"c":null}}`)
	ann.ask("set", `{"id":5,"channel":"r","changes":{"b":%s}}`, large)
	for id := 3; id <= 5; id++ {
		ann.expect("properties …", fmt.Sprintf(`answer {"channel":"r","id":%d}`, id))
	}
}

func TestAMatchThatIsCreatedAgainIsInItsPool(t *testing.T) {
	hub := loneHub(t)
	connect(t, hub, "Ann").enter("join", `"name":"other","pool":"duel"`)
	connect(t, hub, "Bob").enter("join", `"name":"Duel-XXXXXX","pool":"duel","maxPeers":2`)
	if name := connect(t, hub, "Cat").enter("match", `"pool":"duel"`); name != "Duel-XXXXXX" {
		t.Errorf("Cat is sent to %s", name)
	}
}

func TestReadingALargeStateCountsAgainstTheByteRate(t *testing.T) {
	hub := loneHub(t, func(c *relay.Config) { c.Limits.MaxByteRate = 10_000 })
	connect(t, hub, "Ann").enter("join", `"name":"r","properties":{"a":"`+strings.Repeat("x", 6000)+`"}`)
	bob := connect(t, hub, "Bob")
	bob.enter("join", `"name":"r"`)
	wasReady := bob.Ready()
	bob.ask("get", `{"id":2,"channel":"r"}`)
	if !wasReady || bob.Ready() {
		t.Errorf("Bob is ready after one copy: %v; after two: %v", wasReady, bob.Ready())
	}
}

func TestBadRequestsAreRefusedWithTheirCause(t *testing.T) {
	ann := connect(t, loneHub(t), "Ann")
	ann.enter("join", `"name":"r"`)
	for _, c := range [][3]string{
		{"dance", `{"id":2}`, `no request \"dance\"`},
		{"join", `{"name":"x"}`, "needs an id"},
		{"join", `{"id":-1,"name":"x"}`, "needs an id"},
		{"join", `{"id":2}`, "needs name"},
		{"join", `{"id":2,"name":"x","maxpeers":4}`, `no field \"maxpeers\"`},
		{"join", `{"id":2,"name":"x","maxPeers":-4}`, "maxPeers cannot be number -4"},
		{"join", `{"id":2,"name":"x","master":"eldest"}`, "creator, oldest or none"},
		{"join", `{"id":2,"name":"x","listed":["a","a"]}`, "listed twice"},
		{"create", `{"id":2,"writers":7}`, "writers cannot be number"},
		{"match", `{"id":2,"pool":"x","existing":true}`, `no field \"existing\"`},
		{"list", `{"id":2,"limit":1001}`, "1 to 1000"},
		{"set", `{"id":2,"channel":"r"}`, "needs changes"},
		{"set", `{"id":2,"channel":"r","changes":[1]}`, "changes: the properties must be a JSON object"},
		{"set", "{\"id\":2,\"channel\":\"r\",\"changes\":{\"a\":\"\xff\"}}", "not UTF-8"},
		{"set", `{"id":2,"channel":"r","changes":{"a":"` + strings.Repeat("x", 128<<10) + `"}}`, "the limit is 131072"},
	} {
		ann.ask(c[0], "%s", c[1])
		ann.expectRefusal(reason.InvalidRequest, c[2])
	}
	ann.ask("lock", `{"id":2,"channel":"other"}`)
	ann.expectRefusal(reason.UnknownChannel, "not in that channel")
	ann.ask("get", `{"id":2,"channel":"r"}`)
	ann.expect(`state {"channel":"r","id":2,"name":"r"}`)
}

func FuzzCall(f *testing.F) {
	f.Add("join", `{"id":1,"name":"x","maxPeers":2,"listed":["a"],"properties":{"a":[1]},"mine":{"b":2},"master":"none"}`)
	f.Add("set", `{"id":1,"channel":"r","changes":{"a":null},"expect":{"a":1.0}}`)
	f.Add("match", `{"id":1,"pool":"p","writers":"backend"}`)
	f.Add("list", `{"id":1,"prefix":"r","where":{"a":1},"limit":1,"after":"a"}`)
	f.Add("make-master", `{"id":1,"channel":"r","peer":3}`)
	hub := loneHub(f, func(c *relay.Config) { c.Limits.MaxWrongCodes = 0 })
	f.Fuzz(func(t *testing.T, request, text string) {
		defer hub.Tick()
		c := connect(t, hub, "Ann")
		defer c.Close(reason.Reason{Code: reason.ClientClosed})
		c.enter("join", `"name":"r","listed":["a"],"properties":{"a":1}`)
		c.ask(request, "%s", text)
		for kind := ""; kind != "answer" && kind != "state"; {
			var body string
			kind, body, _ = strings.Cut(c.next(), " ")
			if body != "" && !json.Valid([]byte(body)) {
				t.Fatalf("the notice %s is %s", kind, body)
			}
		}
	})
}
