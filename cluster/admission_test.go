package cluster

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

func TestWhoMayJoin(t *testing.T) {
	cause := errors.New("the cause")
	stranger := func(p phase) unlinkedNode { return unlinkedNode{phase: p, cause: cause} }
	member := func(p phase) unlinkedNode { return unlinkedNode{phase: p, member: true, cause: cause} }
	otherName := unlinkedNode{phase: phaseRunning, cause: errHungUp}
	for name, test := range map[string]struct {
		linked          int
		linkedToRunning bool
		unlinked        []unlinkedNode
		want            phase
	}{
		"the first node":   {0, false, nil, phaseRunning},
		"the wrong secret": {0, false, []unlinkedNode{stranger(phaseRunning)}, phaseExcluded},
		"many new nodes with the same wrong secret":    {5, false, []unlinkedNode{stranger(phaseRunning)}, phaseExcluded},
		"a running member is out of reach":             {2, true, []unlinkedNode{member(phaseRunning)}, phaseExcluded},
		"a stray node runs beside the cluster":         {2, true, []unlinkedNode{stranger(phaseRunning)}, phaseRunning},
		"bad nodes start together with this one":       {1, true, []unlinkedNode{member(phaseStarting), stranger(phaseStarting)}, phaseRunning},
		"a lone node restarts beside a failed rollout": {0, false, []unlinkedNode{stranger(phaseExcluded)}, phaseRunning},
		"the majority of a cold start":                 {1, false, []unlinkedNode{stranger(phaseStarting)}, phaseRunning},
		"a rollout with another cluster name":          {1, false, []unlinkedNode{otherName, otherName, otherName}, phaseExcluded},
		"a cold start that is led to a neighbour":      {1, false, []unlinkedNode{otherName}, phaseRunning},
		"half of a cold start":                         {0, false, []unlinkedNode{member(phaseStarting)}, phaseStarting},
	} {
		got := survey{linked: test.linked, linkedToRunning: test.linkedToRunning, unlinked: test.unlinked}.judge()
		if got.phase != test.want || (got.problem == nil) != (test.want == phaseRunning) {
			t.Errorf("%s: got %+v, want %s", name, got, test.want)
		}
	}
}

func TestAnExcludedNodeIsSlowToBeginItsOwnCluster(t *testing.T) {
	refused := survey{unlinked: []unlinkedNode{{phase: phaseRunning, cause: errOtherSecret}}}
	var state admission
	for i, found := range []survey{refused, {}, {}, refused, {}, {}} {
		state = state.next(found)
		if state.status.phase != phaseExcluded || state.status.problem == nil {
			t.Fatalf("after round %d the status is %+v", i+1, state.status)
		}
	}
	if got := state.next(survey{}).status.phase; got != phaseRunning {
		t.Errorf("after three rounds alone the node is %s", got)
	}
	if got := new(admission).next(refused).next(survey{linked: 1, linkedToRunning: true}).status.phase; got != phaseRunning {
		t.Errorf("a node that has linked to its cluster is %s", got)
	}
}

func TestALateAnswerDoesNotBeginASecondCluster(t *testing.T) {
	var state admission
	for _, want := range []phase{phaseStarting, phaseStarting, phaseRunning} {
		state = state.next(survey{doubt: errNoAnswer})
		if state.status.phase != want {
			t.Fatalf("after round %d the node is %s, want %s", state.clearRounds, state.status.phase, want)
		}
	}
}

// An older release has no answer to a phase query.
func TestANodeThatDoesNotTellItsPhase(t *testing.T) {
	active, joining := &linkpb.Identity{Id: 1, State: uint32(Active)}, &linkpb.Identity{Id: 1}
	for name, test := range map[string]struct {
		suspect suspect
		answer  phaseAnswer
		want    phase // empty for nobody
	}{
		"an active member":              {suspect{member: active}, phaseAnswer{listening: true}, phaseRunning},
		"a joining member":              {suspect{member: joining}, phaseAnswer{listening: true}, phaseStarting},
		"a member that is cut off":      {suspect{member: active}, phaseAnswer{}, ""},
		"a member that was replaced":    {suspect{member: active}, phaseAnswer{listening: true, id: 2, phase: phaseRunning}, ""},
		"another secret, and no answer": {suspect{joinErr: errOtherSecret}, phaseAnswer{}, phaseRunning},
		"another cluster name":          {suspect{joinErr: errHungUp}, phaseAnswer{listening: true}, phaseRunning},
	} {
		other, alive := test.suspect.classify(test.answer, false)
		if alive != (test.want != "") || alive && other.phase != test.want {
			t.Errorf("%s: got %+v, alive: %t; want %q", name, other, alive, test.want)
		}
	}
}

// open returns a node that is not started yet, and whose waits are short.
func open(t *testing.T, name string, secret byte, configure ...func(*Config)) *Node {
	t.Helper()
	config := Config{
		Name: name, ClusterName: "test", GossipListen: "127.0.0.1:0", LinkListen: "127.0.0.1:0",
		Secrets: [][]byte{bytes.Repeat([]byte{secret}, 32)}, LinkTimeout: 2 * time.Second,
	}
	for _, apply := range configure {
		apply(&config)
	}
	n, err := Listen(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Abort)
	return n
}

type discard struct{}

func (discard) Linked(NodeID, string)             {}
func (discard) Lost(NodeID)                       {}
func (discard) Receive(NodeID, int, []byte) error { return nil }

func start(n *Node, join ...string) *Node {
	n.config.Join = join
	n.Start(discard{})
	return n
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(testTimeout); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func hasJoined(n *Node) bool {
	select {
	case <-n.Joined():
		return true
	default:
		return false
	}
}

func expectJoined(t *testing.T, nodes ...*Node) {
	t.Helper()
	for _, n := range nodes {
		eventually(t, n.Name()+" has joined", func() bool { return hasJoined(n) })
	}
}

func expectProblem(t *testing.T, n *Node, want string) {
	t.Helper()
	eventually(t, n.Name()+" says "+want, func() bool { return hasJoined(n) || strings.Contains(fmt.Sprint(n.JoinProblem()), want) })
	if hasJoined(n) {
		t.Fatalf("%s has joined, want a problem with %q", n.Name(), want)
	}
}

// serveTCP returns the address of a listener that passes each connection to handle.
func serveTCP(t *testing.T, handle func(net.Conn)) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			handle(conn)
		}
	}()
	return listener.Addr().String()
}

func hangUp(conn net.Conn) { conn.Close() }

// editGossip changes what the others learn of a node that is not started yet.
func editGossip(n *Node, edit func(*linkpb.Identity)) {
	n.editIdentity(edit)
	_ = n.gossip.list.UpdateNode(time.Millisecond) // there is nobody to wait for
}

func blockLinkPort(t *testing.T, n *Node) {
	blocked := serveTCP(t, hangUp)
	editGossip(n, func(i *linkpb.Identity) { i.LinkAddress = blocked })
}

func TestANodeThatCannotLinkDoesNotJoin(t *testing.T) {
	t.Parallel()
	for want, misconfigure := range map[string]func(t *testing.T, old, young *Node){
		`cannot connect to node "old"`:           func(t *testing.T, old, _ *Node) { blockLinkPort(t, old) },
		`node "old" cannot connect to this node`: func(t *testing.T, _, young *Node) { blockLinkPort(t, young) },
		"upgrade through a release that has both": func(_ *testing.T, _, young *Node) {
			editGossip(young, func(i *linkpb.Identity) { i.OldestVersion, i.NewestVersion = 1000, 1000 })
		},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			old := open(t, "old", 1)
			young := open(t, "young", 1)
			misconfigure(t, old, young)
			expectJoined(t, start(old))
			expectProblem(t, start(young, old.GossipAddr()), want)
		})
	}
}

func TestARunningNodeCountsThoseThatItCannotLinkTo(t *testing.T) {
	t.Parallel()
	old := open(t, "old", 1)
	blockLinkPort(t, old)
	expectJoined(t, start(old))
	start(open(t, "young", 1), old.GossipAddr())
	eventually(t, "the old node counts the young one", func() bool { return old.countSplitLinks() == 1 })
}

func TestASeedThatAdvertisesAWrongAddressIsNotJoined(t *testing.T) {
	t.Parallel()
	// The seed listens on 127.0.0.1 only.
	seed := open(t, "seed", 1, func(c *Config) { c.AdvertiseIP = netip.MustParseAddr("127.0.0.2") })
	expectJoined(t, start(seed))
	_, port, _ := net.SplitHostPort(seed.GossipAddr())
	expectProblem(t, start(open(t, "young", 1), "127.0.0.1:"+port), "--advertise-ip")
}

func TestABadRolloutKeepsOutOnlyItself(t *testing.T) {
	t.Parallel()
	old := start(open(t, "old", 1))
	expectJoined(t, old)
	bad1, bad2 := open(t, "bad1", 2), open(t, "bad2", 2)
	seeds := []string{old.GossipAddr(), bad1.GossipAddr(), bad2.GossipAddr()}
	start(bad1, seeds...)
	start(bad2, seeds...)
	bad1.Announce(Draining, ShardSet{}) // stopping does not make it a running cluster
	expectProblem(t, bad1, "--cluster-secret-file")
	expectProblem(t, bad2, "--cluster-secret-file")
	expectJoined(t, start(open(t, "good", 1), seeds...))
	expectProblem(t, bad2, "--cluster-secret-file")

	if err := bad2.SetSecrets(old.config.Secrets); err != nil {
		t.Fatal(err)
	}
	expectJoined(t, bad2)
}

func TestAColdStartLeavesOutTheOddNode(t *testing.T) {
	t.Parallel()
	a, b := open(t, "a", 1), open(t, "b", 1)
	odd := open(t, "odd", 2)
	for _, n := range []*Node{odd, a, b} {
		start(n, a.GossipAddr(), b.GossipAddr(), odd.GossipAddr())
	}
	expectJoined(t, a, b)
	expectProblem(t, odd, "different cluster secret")
}

func TestAnExcludedNodeBeginsItsOwnClusterOnceTheOldOneHasGone(t *testing.T) {
	t.Parallel()
	old := start(open(t, "old", 1))
	expectJoined(t, old)
	young := start(open(t, "young", 2), old.GossipAddr())
	expectProblem(t, young, "different cluster secret")
	old.Close()
	expectJoined(t, young)
}

func TestASeedWithoutANodeStopsNobody(t *testing.T) {
	t.Parallel()
	frozen := serveTCP(t, func(conn net.Conn) { time.AfterFunc(testTimeout, func() { conn.Close() }) })
	emptyProxy := serveTCP(t, hangUp)
	first := open(t, "first", 1, func(c *Config) { c.LinkTimeout = 600 * time.Millisecond })
	expectJoined(t, start(first, frozen, emptyProxy))
}

func TestASeedAtTheWrongPortIsReported(t *testing.T) {
	t.Parallel()
	old := start(open(t, "old", 1))
	expectProblem(t, start(open(t, "at the link port", 1), old.LinkAddr()), "--join")
	web := httptest.NewServer(http.NotFoundHandler())
	defer web.Close()
	expectProblem(t, start(open(t, "at a web server", 1), web.Listener.Addr().String()), "--join")
}

func TestIdleConnectionsKeepNoNodeOut(t *testing.T) {
	t.Parallel()
	const limit = 8
	old := start(open(t, "old", 1, func(c *Config) { c.MaxHandshakes, c.LinkTimeout = limit, time.Hour }))
	for _, addr := range []string{old.GossipAddr(), old.LinkAddr()} {
		var conns []net.Conn
		for range 2 * limit {
			conn, err := net.Dial("tcp", addr)
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			conns = append(conns, conn)
		}
		if !hangsUpUnasked(conns[0], testTimeout) {
			t.Errorf("%s keeps more than %d idle connections", addr, limit)
		}
	}
	young := start(open(t, "young", 1), old.GossipAddr())
	eventually(t, "the nodes are linked", func() bool { return young.Reaches(old.ID()) })
}
