package sockety

import (
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/internal/seats"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// reservedPrefix begins every action that the relay reads or writes itself.
const reservedPrefix = "relay."

// The actions that a client can ask of the relay.
const (
	nameAction     = "relay.name"
	tokenAction    = "relay.token"
	joinAction     = "relay.join"
	leaveAction    = "relay.leave"
	listAction     = "relay.list"
	peersAction    = "relay.peers"
	kickAction     = "relay.kick"
	announceAction = "relay.announce"
	envelopeAction = "relay.envelope"
	sendAction     = "relay.send"
)

// An action is what a message's action name asks for. Parameters go in the
// name, as a URL's query, which leaves the payload, files and stream to the application.
type action struct {
	// command is one of the relay's own. An ordinary action is a sendAction.
	command string
	topic   string
	// channel is empty for the latest one.
	channel  string
	peerName string
	peerID   uint16
	hasID    bool
	peers    relay.PeerList
	toServer bool
	blast    bool
	kind     string
}

func (a *action) hasPeer() bool { return a.hasID || a.peerName != "" }

func parseAction(name string) (action, reason.Reason) {
	if !strings.HasPrefix(name, reservedPrefix) {
		return action{command: sendAction, topic: name}, reason.Reason{}
	}
	command, query, _ := strings.Cut(name, "?")
	a := action{command: command}
	allowed, known := parametersOf(command)
	if !known {
		return a, reason.Unsupported.Because("the relay has no action %s", quote(command))
	}
	values, err := url.ParseQuery(query)
	if err != nil {
		return a, reason.ProtocolError.Because("the parameters of %s cannot be read: %v", command, err)
	}
	for key, given := range values {
		if !slices.Contains(allowed, key) {
			return a, reason.ProtocolError.Because("%s has no parameter %s", command, quote(key))
		}
		if len(given) > 1 || !a.set(key, given[0]) {
			return a, reason.ProtocolError.Because("the parameter %s cannot be %s", key, quote(strings.Join(given, ",")))
		}
	}
	return a, a.check(values)
}

func parametersOf(command string) (allowed []string, known bool) {
	switch command {
	case sendAction:
		return []string{"action", "channel", "peer", "id", "ids", "server", "blast", "kind"}, true
	case kickAction:
		return []string{"channel", "peer", "id"}, true
	case nameAction, tokenAction, joinAction, leaveAction, listAction, peersAction, announceAction, envelopeAction:
		return nil, true
	}
	return nil, notice.IsChannelRequest(requestOf(command))
}

// set refuses an empty name, which would widen a message's audience.
func (a *action) set(key, value string) (valid bool) {
	var err error
	switch key {
	case "action":
		a.topic = value
		return true
	case "channel":
		a.channel = value
	case "peer":
		a.peerName = value
	case "kind":
		a.kind = value
	case "id":
		var id uint64
		id, err = strconv.ParseUint(value, 10, 16)
		a.peerID, a.hasID = uint16(id), true
	case "ids":
		a.peers = parsePeerList(value)
		return a.peers != ""
	case "server":
		a.toServer, err = strconv.ParseBool(value)
	case "blast":
		a.blast, err = strconv.ParseBool(value)
	}
	return err == nil && value != ""
}

// parsePeerList reads ids between commas. It returns "" if one is wrong, or if there are too many.
func parsePeerList(text string) relay.PeerList {
	const maxRecipients = 255 // as many as a Lacewing message can name
	var ids []uint16
	for part := range strings.SplitSeq(text, ",") {
		id, err := strconv.ParseUint(part, 10, 16)
		if err != nil || len(ids) == maxRecipients {
			return ""
		}
		ids = append(ids, uint16(id))
	}
	return relay.PeerListOf(ids...)
}

func (a *action) check(values url.Values) reason.Reason {
	switch {
	case a.command == sendAction && !values.Has("action"):
		return reason.ProtocolError.Because("%s needs the parameter action", sendAction)
	case a.toServer && (a.channel != "" || a.hasPeer() || a.peers != ""):
		return reason.ProtocolError.Because("a message to the server has no channel and no peer")
	case a.peers != "" && a.hasPeer():
		return reason.ProtocolError.Because("a message with ids has no peer and no id")
	}
	return reason.Reason{}
}

// findPeer goes by the id if there is one, so that an envelope's parameters can be sent back as they are.
func (a *action) findPeer(members []*channel.Member) (*channel.Member, reason.Reason) {
	nameKey := seats.LookupKey(a.peerName)
	for _, m := range members {
		if a.hasID && m.ID == a.peerID || !a.hasID && m.NameKey == nameKey {
			return m, reason.Reason{}
		}
	}
	return nil, reason.UnknownPeer.Because("no such peer is in the channel")
}

// deliveredAction returns the action name under which a client gets a message.
// A topic that could pass for one of the relay's own always comes in an envelope.
func deliveredAction(d *relay.Delivery, m *relay.Message, envelope bool) (string, reason.Reason) {
	name := d.Topic(m)
	if !fromSockety(d) {
		name = channel.UTF8(name)
	}
	if envelope || strings.HasPrefix(name, reservedPrefix) {
		name = messageNotice + "?" + envelopeOf(d, m, name).Encode()
	}
	if len(name) > packet.MaxActionBytes {
		return "", reason.MessageTooLarge.Because("an action name may have at most %d bytes", packet.MaxActionBytes)
	}
	return name, reason.Reason{}
}

func envelopeOf(d *relay.Delivery, m *relay.Message, topic string) url.Values {
	values := url.Values{"action": {topic}, "kind": {m.Kind.String()}}
	if d.To != relay.ToServer {
		values.Set("channel", channel.UTF8(d.Channel.Name))
	}
	if d.From != nil {
		values.Set("peer", channel.UTF8(d.From.Name))
		values.Set("id", strconv.Itoa(int(d.From.ID)))
	}
	if d.To != relay.ToChannel {
		values.Set("private", "true")
	}
	return values
}

func fromSockety(d *relay.Delivery) bool { return d.From != nil && d.From.Protocol == channel.Sockety }

// maxQuotedBytes is how much of a client's text an error repeats.
const maxQuotedBytes = 100

func quote(text string) string { return strconv.Quote(channel.Truncate(text, maxQuotedBytes)) }
