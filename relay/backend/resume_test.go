package backend_test

import (
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

func dialGame(t *testing.T, c *nodetest.Cluster, index int) *lacewingtest.Conn {
	return lacewingtest.Dial(t, c.Addr(index, node.GameListener))
}

// nextBesidesMissed passes over the event that a crash causes.
func (s *subscriber) nextBesidesMissed() *backendv1.Event {
	s.t.Helper()
	for {
		if event := s.next(); event.GetMissed() == nil {
			return event
		}
	}
}

func TestABackendSeesOneSessionThroughACrash(t *testing.T) {
	c := start(t, 3, func(c *node.Config) { c.ResumeWindow = 10 * time.Minute })
	api, room := dial(t, c.Nodes[0]), c.ChannelOwnedBy(0, "room")
	connections := subscribe(t, c.Nodes[0], feeds(backendv1.Feed_FEED_CONNECTIONS, backendv1.Feed_FEED_SERVER_MESSAGES))
	channels := subscribe(t, c.Nodes[0], feeds(backendv1.Feed_FEED_MEMBERSHIP, backendv1.Feed_FEED_CHANNEL_MESSAGES))
	ann := dialGame(t, c, 1).StartSession("Ann")
	seat := ann.Join(room)
	key := connections.next().GetConnected().GetPeer().GetKey()
	expectAnn := func(event string, peer *backendv1.Peer, node string, away bool) {
		t.Helper()
		if peer.GetKey() != key || peer.GetName() != "Ann" || peer.GetNode() != node || peer.GetAway() != away {
			t.Fatalf("%s has the peer %v; want the key %s, the node %q and away %t", event, peer, key, node, away)
		}
	}
	// A resume just after `away` is reported twice.
	nextBesidesResumed := func() *backendv1.Event {
		event := connections.nextBesidesMissed()
		if again := event.GetResumed(); again != nil {
			expectAnn("the second resumed", again.GetPeer(), "node-3", false)
			return connections.nextBesidesMissed()
		}
		return event
	}
	listed := func() *backendv1.Peer {
		t.Helper()
		list, err := api.ListPeers(patient(t), &backendv1.ListPeersRequest{Channel: room})
		check(t, err)
		if peers := list.GetPeers(); len(peers) != 1 || !peers[0].GetMaster() || !peers[0].GetResumable() || len(peers[0].GetChannels()) != 1 {
			t.Fatalf("the channel's peers are %v", list)
		}
		return list.GetPeers()[0]
	}
	hello := &backendv1.SendRequest{To: &backendv1.SendRequest_Peer{Peer: key}, Message: &backendv1.Message{Payload: &backendv1.Message_Text{Text: "hello"}}}
	expectAnn("joined", channels.next().GetJoined().GetPeer(), "", false)

	c.Crash(1)
	expectAnn("away", connections.nextBesidesMissed().GetAway().GetPeer(), "", true)
	c.Settle()
	expectAnn("the list", listed(), "", true)
	_, sendErr := api.Send(patient(t), hello)
	_, joinErr := api.Join(patient(t), &backendv1.JoinRequest{Channel: "hall", Peer: key})
	for _, err := range []error{sendErr, joinErr} {
		if status.Code(err) != codes.FailedPrecondition || reasonIn(err) != "peer_away" {
			t.Errorf("an action on an away peer gives %v", err)
		}
	}

	ann.Move(dialGame(t, c, 2))
	expectAnn("resumed", connections.nextBesidesMissed().GetResumed().GetPeer(), "node-3", false)
	expectAnn("the list", listed(), "node-3", false)
	_, err := api.Send(patient(t), hello)
	check(t, err)
	ann.Conn.Send(`10 00 "hi"`)
	ann.Say(seat, "hi")
	ann.Expect("server: hello")
	expectAnn("server_message", nextBesidesResumed().GetServerMessage().GetPeer(), "node-3", false)
	expectAnn("channel_message", channels.nextBesidesMissed().GetChannelMessage().GetPeer(), "", false)

	_, err = api.Kick(patient(t), &backendv1.KickRequest{Channel: room, Peer: key})
	check(t, err)
	expectAnn("left", channels.nextBesidesMissed().GetLeft().GetPeer(), "", false)
	_, err = api.Disconnect(patient(t), &backendv1.DisconnectRequest{Peer: key})
	check(t, err)
	expectAnn("disconnected", nextBesidesResumed().GetDisconnected().GetPeer(), "node-3", false)
	nodetest.Eventually(t, "the peer is unknown", func() bool {
		_, err := api.Send(patient(t), hello)
		return status.Code(err) == codes.NotFound
	})
}

func reasonIn(err error) string {
	for _, detail := range status.Convert(err).Details() {
		if info, ok := detail.(interface{ GetReason() string }); ok {
			return info.GetReason()
		}
	}
	return ""
}

func TestASessionThatExpiresIsAwayAndThenDisconnected(t *testing.T) {
	c := start(t, 3, func(c *node.Config) { c.ResumeWindow = 2 * time.Second })
	events := subscribe(t, c.Nodes[0], feeds(backendv1.Feed_FEED_CONNECTIONS))
	dialGame(t, c, 1).StartSession("Ann").Conn.Socket.Close()
	key := events.next().GetConnected().GetPeer().GetKey()
	if event := events.next(); event.GetAway().GetPeer().GetKey() != key {
		t.Fatalf("got %v, want %s away", event, key)
	}
	if gone := events.next().GetDisconnected(); gone.GetPeer().GetKey() != key || gone.GetReason().GetCode() != "resume_expired" {
		t.Fatalf("got %v, want %s expired", gone, key)
	}
}
