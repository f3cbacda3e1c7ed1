package notice

import (
	"encoding/json"
	"strconv"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/internal/property"
)

// The kinds of [Update].
const (
	State      Kind = "state"
	Joining    Kind = "joining"
	Properties Kind = "properties"
	Lock       Kind = "lock"
	Rules      Kind = "rules"
	Answer     Kind = "answer"
)

// An Update is a notice about a channel's state, or the answer to a [Call].
// It is written by hand, because every member is told of every write.
type Update struct {
	Kind Kind
	// Channel has no ID if the notice is about none.
	Channel relay.Channel
	event   relay.Event
}

// UpdateOf describes an event. The Kind is empty if the event is no update.
func UpdateOf(event relay.Event) Update {
	switch e := event.(type) {
	case relay.ChannelState:
		return Update{Kind: State, Channel: e.Channel, event: event}
	case relay.PeerJoining:
		return Update{Kind: Joining, Channel: e.Channel, event: event}
	case relay.PropertiesChanged:
		return Update{Kind: Properties, Channel: e.Channel, event: event}
	case relay.LockChanged:
		return Update{Kind: Lock, Channel: e.Channel, event: event}
	case relay.MaxPeersChanged:
		return Update{Kind: Rules, Channel: e.Channel, event: event}
	case relay.Answered:
		return Update{Kind: Answer, Channel: e.Channel, event: event}
	case relay.Found, relay.Time:
		return Update{Kind: Answer, event: event}
	}
	return Update{}
}

// AppendByID appends the notice with its kind and its channel's id, as Lacewing carries it.
func (u Update) AppendByID(dst []byte) []byte {
	o := openObject(dst)
	o.key("notice")
	o.text = append(append(append(o.text, '"'), u.Kind...), '"')
	o.number("channel", uint64(u.Channel.ID))
	return u.appendFields(&o)
}

// AppendByName appends the notice with its channel's name, for protocols that carry the kind beside it.
func (u Update) AppendByName(dst []byte) []byte {
	o := openObject(dst)
	if u.Channel.ID != 0 {
		o.string("channel", channel.UTF8(u.Channel.Name))
	}
	return u.appendFields(&o)
}

func (u Update) appendFields(o *object) []byte {
	switch e := u.event.(type) {
	case relay.ChannelState:
		o.number("id", e.RequestID)
		o.string("name", channel.UTF8(e.Channel.Name))
		o.number("maxPeers", uint64(e.MaxPeers))
		o.flag("locked", e.Locked)
		if len(e.Properties) > 0 {
			o.raw("properties", e.Properties.AppendJSON(nil))
		}
		if len(e.Members) > 0 {
			o.raw("peers", jsontext.Of(e.Members))
		}
	case relay.PeerJoining:
		o.number("peer", uint64(e.Peer))
		o.raw("properties", e.Properties)
	case relay.PropertiesChanged:
		o.number("peer", uint64(e.Peer))
		o.number("by", uint64(e.By))
		o.raw("changes", e.Changes)
	case relay.LockChanged:
		o.flag("locked", e.Locked)
	case relay.MaxPeersChanged:
		o.number("maxPeers", uint64(e.MaxPeers))
	case relay.Answered:
		o.number("id", e.RequestID)
		o.string("code", string(e.Reason.Code))
		o.string("text", channel.UTF8(e.Reason.Text))
	case relay.Found:
		o.number("id", e.RequestID)
		o.raw("channels", jsontext.Of(foundChannels(e.Channels)))
		o.string("next", e.Next)
	case relay.Time:
		o.number("id", e.RequestID)
		o.number("time", uint64(e.Now.UnixMilli()))
	}
	return append(o.text, '}')
}

type foundChannel struct {
	Name       string       `json:"name"`
	Peers      int          `json:"peers"`
	MaxPeers   int          `json:"maxPeers,omitempty"`
	Locked     bool         `json:"locked,omitempty"`
	Properties property.Map `json:"properties,omitempty"`
}

func foundChannels(results []relay.SearchResult) []foundChannel {
	channels := make([]foundChannel, len(results))
	for i, c := range results {
		channels[i] = foundChannel{Name: channel.UTF8(c.Name), Peers: c.Peers, MaxPeers: c.MaxPeers, Locked: c.Locked, Properties: c.Properties}
	}
	return channels
}

// An object is a JSON object that is being written. It leaves out zero values.
type object struct {
	text  []byte
	start int
}

func openObject(dst []byte) object { return object{text: append(dst, '{'), start: len(dst) + 1} }

func (o *object) key(name string) {
	if len(o.text) > o.start {
		o.text = append(o.text, ',')
	}
	o.text = append(append(append(o.text, '"'), name...), `":`...)
}

func (o *object) raw(name string, value json.RawMessage) {
	o.key(name)
	o.text = append(o.text, value...)
}

func (o *object) number(name string, value uint64) {
	if value != 0 {
		o.key(name)
		o.text = strconv.AppendUint(o.text, value, 10)
	}
}

func (o *object) flag(name string, value bool) {
	if value {
		o.raw(name, json.RawMessage("true"))
	}
}

func (o *object) string(name, value string) {
	if value != "" {
		o.raw(name, jsontext.Of(value))
	}
}
