package control_test

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/control"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

// A scene has Ann on the second of three nodes, and a Control on the first whose calls a test can hold up.
type scene struct {
	*nodetest.Cluster
	t       *testing.T
	control *control.Control
	ann     *lacewingtest.Session
	key     string
	// held is closed when the first call waits, and release lets that go on.
	held, release chan struct{}
}

type holdingNetwork struct {
	*cluster.Node
	scene *scene
	once  sync.Once
}

// HandleCall does nothing, as the node's own Control serves the other nodes.
func (*holdingNetwork) HandleCall(string, cluster.CallHandler) {}

func (n *holdingNetwork) Call(ctx context.Context, to cluster.NodeID, service string, request []byte) ([]byte, error) {
	n.once.Do(func() { close(n.scene.held) })
	select {
	case <-n.scene.release:
		return n.Node.Call(ctx, to, service, request)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func newScene(t *testing.T) *scene {
	t.Parallel()
	s := &scene{t: t, held: make(chan struct{}), release: make(chan struct{})}
	s.Cluster = nodetest.Start(t, 3, func(c *node.Config) { c.ResumeWindow = 10 * time.Minute })
	s.control = control.New(control.Config{Network: &holdingNetwork{Node: s.Nodes[0].Cluster(), scene: s}, Hub: s.Nodes[0].Hub()})
	s.ann = s.dial(2).StartSession("Ann")
	s.ann.Move(s.dial(1))
	identity := s.Nodes[1].Hub().PeerByID(uint16(s.ann.ID)).Identity()
	s.key = control.FormatPeerKey(identity)
	nodetest.Eventually(t, "the first node knows of the move", func() bool {
		at, _ := s.Nodes[0].Hub().Locate(identity)
		return at == s.Nodes[1].Cluster().ID()
	})
	return s
}

func (s *scene) dial(index int) *lacewingtest.Conn {
	return lacewingtest.Dial(s.t, s.Addr(index, node.GameListener))
}

// raceMove has Ann move while an action is on its way to her node.
func (s *scene) raceMove(act func() error) {
	s.t.Helper()
	outcome := make(chan error, 1)
	go func() { outcome <- act() }()
	<-s.held
	old := s.ann.Conn
	s.ann.Move(s.dial(2))
	old.LastWords()
	close(s.release)
	if err := <-outcome; err != nil {
		s.t.Fatal(err)
	}
}

func TestAMessageFollowsAPeerThatMoves(t *testing.T) {
	s := newScene(t)
	s.raceMove(func() error { return s.control.Send(t.Context(), "", s.key, false, hubtest.Texts("once")[0]) })
	if err := s.control.Send(t.Context(), "", s.key, false, hubtest.Texts("next")[0]); err != nil {
		t.Fatal(err)
	}
	s.ann.Expect("server: once", "server: next")
}

func TestAJoinFollowsAPeerThatMoves(t *testing.T) {
	s := newScene(t)
	s.raceMove(func() error { return s.control.Join(t.Context(), "Room", s.key) })
	s.ann.Expect("Room joined as master []")
}

func TestAnEvictionDoesNotNeedThePeersNode(t *testing.T) {
	s := newScene(t)
	if err := s.control.Disconnect(t.Context(), s.key, ""); err != nil {
		t.Fatal(err)
	}
	s.ann.Expect("disconnect evicted")
	s.ann.Resume(s.dial(0))
	s.ann.Expect("denied evicted")
}

func TestAnOlderNodeIsNotGivenAwayPeers(t *testing.T) {
	s := newScene(t)
	s.ann.Conn.Socket.Close()
	listed := func(filter string) bool {
		request := `{"Filter":{` + filter + `},"Window":{"Limit":10}}`
		found := false
		for _, answer := range s.Nodes[0].Cluster().CallAll(t.Context(), "control.peers", []byte(request)) {
			if answer.Err != nil {
				t.Fatal(answer.Err)
			}
			found = found || strings.Contains(string(answer.Body), `"away":true`)
		}
		return found
	}
	nodetest.Eventually(t, "Ann is listed as away", func() bool { return listed(`"WithAway":true`) })
	if listed(`"Channel":""`) {
		t.Error("a node that does not know the mark is given an away peer")
	}
}
