package simulation

import (
	"fmt"

	"github.com/bobbin-relay/bobbin/relay"
)

func describe(event relay.Event) string {
	switch e := event.(type) {
	case relay.Joined:
		return fmt.Sprintf("joined %s as %x with %s", e.Channel.Name, e.Self.Key, (&view{members: e.Members, master: e.Master}).roster())
	case relay.PeerJoined:
		return fmt.Sprintf("%x (%s) joined %s, master: %v", e.Member.Key, e.Member.Name, e.Channel.Name, e.IsMaster)
	case relay.PeerRenamed:
		return fmt.Sprintf("%x is now %s in %s", e.Member.Key, e.Member.Name, e.Channel.Name)
	case relay.MasterChanged:
		return fmt.Sprintf("%x is the master of %s", masterOf(e), e.Channel.Name)
	case relay.PeerAway:
		return fmt.Sprintf("%x is away from %s", e.Member.Key, e.Channel.Name)
	case relay.PeerBack:
		return fmt.Sprintf("%x is back in %s", e.Member.Key, e.Channel.Name)
	case relay.PeerJoining:
		return fmt.Sprintf("%x will join %s with %s", e.Peer, e.Channel.Name, e.Properties)
	case relay.PropertiesChanged:
		return fmt.Sprintf("%x has written %s to %x in %s", e.By, e.Changes, e.Peer, e.Channel.Name)
	case relay.PeerLeft:
		return fmt.Sprintf("%x left %s: %s", e.Member.Key, e.Channel.Name, e.Reason.Code)
	}
	return fmt.Sprintf("%T%+v", event, event)
}
