package adminv1

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
)

// ChannelRules are chosen when a channel is created. A RelayChannel wins where
// it sets a field, but the lower MaxPeers counts.
type ChannelRules struct {
	// MaxPeers is zero for no limit.
	MaxPeers int `json:"maxPeers,omitempty"`
	// Master is creator, oldest or none. Empty is oldest. The creator is the first member.
	Master string `json:"master,omitempty"`
	// Writers says who may write the channel's properties beside backends: members, master or backend. Empty is members.
	Writers string `json:"writers,omitempty"`
	// Listed has the keys of the properties that players' lists show.
	Listed []string `json:"listed,omitempty"`
	Hidden bool     `json:"hidden,omitempty"`
}

// A NewChannel is the body of a POST to /api/v1/create.
type NewChannel struct {
	Channel string `json:"channel"`
	// WaitSeconds is how long the channel lasts each time that it is empty, from 1 to 86,400.
	WaitSeconds int          `json:"waitSeconds"`
	Rules       ChannelRules `json:"rules,omitzero"`
	// Properties is an object.
	Properties json.RawMessage `json:"properties,omitempty"`
	Locked     bool            `json:"locked,omitempty"`
	// AutoClose closes the channel when its master leaves.
	AutoClose bool `json:"autoClose,omitempty"`
}

// A PropertyWrite is the body of a POST to /api/v1/set.
type PropertyWrite struct {
	Channel string `json:"channel"`
	// Peer is a member's Key, or empty for the channel's own properties.
	Peer string `json:"peer,omitempty"`
	// Changes is an object, in which null deletes a key.
	Changes json.RawMessage `json:"changes"`
	// Expect is an object with the values that keys must have, in which null means absent.
	Expect json.RawMessage `json:"expect,omitempty"`
}

// A ChannelState is the answer of GET /api/v1/channel.
type ChannelState struct {
	// Channel is the name as first spelled.
	Channel string `json:"channel"`
	// WaitSeconds is zero unless a backend or an operator has created the channel.
	WaitSeconds int `json:"waitSeconds,omitempty"`
	// Rules are those in force.
	Rules ChannelRules `json:"rules"`
	// Pool is the folded name of the quick match that the channel belongs to, if any.
	Pool string `json:"pool,omitempty"`
	// Properties is an object.
	Properties json.RawMessage `json:"properties"`
	Locked     bool            `json:"locked,omitempty"`
	// Members are in the order joined.
	Members []Member `json:"members"`
}

// A Member is a peer in one channel.
type Member struct {
	// Peer has Key, ID, Name, Protocol and Master.
	Peer Peer `json:"peer"`
	// Properties is an object.
	Properties json.RawMessage `json:"properties"`
}

// A StateChange is the part of an [Event] that says what has changed in a channel.
type StateChange struct {
	// Properties is an object, in which null deletes a key. It is the event's Peer's, or without one the channel's.
	Properties json.RawMessage `json:"properties,omitempty"`
	// Writer is nil for a backend, an operator or the relay.
	Writer *Peer `json:"writer,omitempty"`
	Locked *bool `json:"locked,omitempty"`
}

// Channel returns a channel's rules, properties and members.
func (c *Client) Channel(ctx context.Context, name string) (ChannelState, error) {
	var state ChannelState
	if err := c.call(ctx, http.MethodGet, "channel?"+url.Values{"name": {name}}.Encode(), nil, &state); err != nil {
		return ChannelState{}, err
	}
	if state.Members == nil {
		return ChannelState{}, c.notAdminAPI()
	}
	return state, nil
}

// Create creates a channel that waits for its members.
func (c *Client) Create(ctx context.Context, channel NewChannel) error {
	if !isEmptyOrJSON(channel.Properties) {
		return errors.New("the properties are not valid JSON")
	}
	return c.post(ctx, "create", channel)
}

// SetProperties writes a channel's or a member's properties, all or none.
func (c *Client) SetProperties(ctx context.Context, write PropertyWrite) error {
	switch {
	case !json.Valid(write.Changes):
		return errors.New("the changes are not valid JSON")
	case !isEmptyOrJSON(write.Expect):
		return errors.New("the expected values are not valid JSON")
	}
	return c.post(ctx, "set", write)
}

// SetLocked refuses or admits further joins.
func (c *Client) SetLocked(ctx context.Context, channel string, locked bool) error {
	if locked {
		return c.act(ctx, "lock", Action{Channel: channel})
	}
	return c.act(ctx, "unlock", Action{Channel: channel})
}

// SetMaster makes a member, given by its key, the channel's master.
func (c *Client) SetMaster(ctx context.Context, channel, peer string) error {
	return c.act(ctx, "make-master", Action{Channel: channel, Peer: peer})
}

func isEmptyOrJSON(text json.RawMessage) bool { return len(text) == 0 || json.Valid(text) }
