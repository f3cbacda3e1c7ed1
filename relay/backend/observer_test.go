package backend

import (
	"testing"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A versionedEnd takes a node's id for its link version, so node 1 is the older release.
type versionedEnd struct{ end }

func (versionedEnd) LinkVersion(node cluster.NodeID) uint32 { return uint32(node) }

func TestAnOlderNodeIsNotSentTheEventsOfSessions(t *testing.T) {
	link := &pair{handlers: [3]map[string]cluster.CallHandler{1: {}, 2: {}}}
	older, newer := NewBroker(versionedEnd{end{link, 1}}, Config{}), NewBroker(versionedEnd{end{link, 2}}, Config{})
	for broker, want := range map[*Broker]int{older: 0, newer: 2} {
		s, err := broker.Subscribe(t.Context(), &backendv1.SubscribeRequest{})
		if err != nil {
			t.Fatal(err)
		}
		newer.PeerAway(relay.PeerInfo{Key: 1})
		newer.PeerResumed(relay.PeerInfo{Key: 1})
		newer.PeerDisconnected(relay.PeerInfo{Key: 1}, reason.Reason{Code: reason.Upgrading})
		got := 0
		for event := new(backendv1.Event); event.GetDisconnected() == nil; {
			event, err = s.Next(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			if event.GetAway() != nil || event.GetResumed() != nil {
				got++
			}
		}
		if got != want {
			t.Errorf("the subscriber on node %v got %d events of sessions, want %d", broker.self, got, want)
		}
		s.Close()
	}
}

func TestResumedNamesThePeersNodeWhicheverReportsIt(t *testing.T) {
	link := &pair{handlers: [3]map[string]cluster.CallHandler{1: {}, 2: {}}}
	b := NewBroker(versionedEnd{end{link, 2}}, Config{Locate: func(channel.PeerKey) (cluster.NodeID, bool) { return 1, false }})
	NewBroker(versionedEnd{end{link, 1}}, Config{})
	s, err := b.Subscribe(t.Context(), &backendv1.SubscribeRequest{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	b.PeerResumed(relay.PeerInfo{Key: 1})
	_, _ = s.Next(t.Context()) // subscribed
	if event, err := s.Next(t.Context()); event.GetResumed().GetPeer().GetNode() != "one" {
		t.Errorf("got %v and %v", event, err)
	}
}
