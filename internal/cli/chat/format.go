package chat

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/bobbin-relay/bobbin/client"
)

const shownBinaryBytes = 32

func formatMessage(m client.Received, withSubchannel bool) string {
	var tags string
	if withSubchannel {
		tags += fmt.Sprintf("[%d] ", m.Subchannel)
	}
	if m.Private {
		tags += "(private) "
	}
	if m.Blast {
		tags += "(blast) "
	}
	if m.FromServer {
		return tags + "(server) " + formatData(m.Message)
	}
	return tags + "<" + m.From.Name + "> " + formatData(m.Message)
}

func formatData(m client.Message) string {
	if n, ok := m.Number(); ok {
		return strconv.Itoa(int(n))
	}
	switch {
	case m.Kind == client.KindText || m.Kind == client.KindJSON:
		return m.Text()
	case len(m.Data) > shownBinaryBytes:
		return fmt.Sprintf("%d bytes: % x …", len(m.Data), m.Data[:shownBinaryBytes])
	}
	return fmt.Sprintf("%d bytes: % x", len(m.Data), m.Data)
}

// formatNote returns "" for an event that the chat does not show.
func formatNote(event client.Event, ownName string) string {
	switch e := event.(type) {
	case client.Joined:
		return fmt.Sprintf("joined %s as %s; %s", e.Channel.Name(), ownName, formatPeers(e.Peers))
	case client.PeerJoined:
		return e.Peer.Name + " joined"
	case client.PeerLeft:
		return e.Peer.Name + " left"
	case client.PeerAway:
		return e.Peer.Name + " is away"
	case client.PeerBack:
		return e.Peer.Name + " is back"
	case client.PeerRenamed:
		return e.OldName + " is now " + e.Peer.Name
	case client.MasterChanged:
		if !e.Master.Master {
			return "the channel has no master"
		}
		return e.Master.Name + " is now the master"
	case client.Interrupted:
		return e.Err.Error() + "; resuming"
	case client.Resumed:
		if len(e.Missed) > 0 {
			return "resumed at " + e.Addr + "; some messages were missed"
		}
		return "resumed at " + e.Addr
	case client.Disconnected:
		if e.Unconfirmed > 0 {
			return fmt.Sprintf("%v; reconnecting; lines that may not have arrived: %d", e.Err, e.Unconfirmed)
		}
		return e.Err.Error() + "; reconnecting"
	case client.Reconnected:
		return "reconnected to " + e.Addr
	}
	return ""
}

func formatPeers(peers []client.Peer) string {
	if len(peers) == 0 {
		return "nobody else is here"
	}
	var names []string
	for _, peer := range peers {
		if peer.Master {
			peer.Name += " (master)"
		}
		if peer.Away {
			peer.Name += " (away)"
		}
		names = append(names, peer.Name)
	}
	return "here: " + strings.Join(names, ", ")
}
