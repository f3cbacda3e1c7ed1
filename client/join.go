package client

import (
	"cmp"
	"context"
	"reflect"
	"slices"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// A MasterRule says who a channel's master is.
type MasterRule string

// The rules for the master.
const (
	// MasterCreator leaves the channel without a master once its creator has gone.
	MasterCreator MasterRule = "creator"
	// MasterOldest passes the role to the member who has been there longest.
	MasterOldest MasterRule = "oldest"
	MasterNone   MasterRule = "none"
)

// Writers says who may write a channel's properties. A backend always may.
type Writers string

// The choices of writers.
const (
	WritersMembers Writers = "members"
	WritersMaster  Writers = "master"
	WritersBackend Writers = "backend"
)

// JoinOptions are for entering a channel. Mine and Existing always count, and the others only
// if the call creates the channel. A RelayChannel wins where it sets a field, but MaxPeers may be lower.
type JoinOptions struct {
	// Mine are the player's own properties, which the others have from its [PeerJoined] on.
	Mine Values
	// Existing makes [Client.JoinWith] fail with the code "unknown_channel", and not create the channel.
	Existing bool

	// MaxPeers is the most members. Zero is no limit.
	MaxPeers int
	// Master is [MasterCreator] by default, but [MasterOldest] for [Client.Create] and [Client.Match].
	Master MasterRule
	// Properties are the channel's first ones.
	Properties Values
	// Listed are the keys of the properties that [Client.ListPage] shows.
	Listed []string
	// Writers is [WritersMembers] by default.
	Writers Writers
	// Hidden leaves the channel out of lists. It is false by default, but true for [Client.Create].
	Hidden *bool
	// AutoClose closes the channel when its master leaves.
	AutoClose bool
}

// Join enters a channel, and creates it if need be. A join that was sent
// before ctx ended may still succeed; a [Joined] event then tells of it.
func (c *Client) Join(ctx context.Context, name string, flags ...JoinFlag) (*Channel, error) {
	var all JoinFlag
	for _, flag := range flags {
		all |= flag
	}
	options := JoinOptions{AutoClose: all&AutoClose != 0}
	if all&Hidden != 0 {
		options.Hidden = new(true)
	}
	return c.JoinWith(ctx, name, options)
}

// JoinWith is [Client.Join] with options. Any Lacewing relay takes Hidden and AutoClose. For the others see [ErrUnsupported].
func (c *Client) JoinWith(ctx context.Context, name string, options JoinOptions) (*Channel, error) {
	ch, err := c.enter(ctx, joinFields{Request: "join", Name: name}, options)
	return ch, wrapf(err, "join %q", name)
}

// Create enters a new channel, whose name is the prefix and a code of six characters that the relay picks.
func (c *Client) Create(ctx context.Context, prefix string, options JoinOptions) (*Channel, error) {
	ch, err := c.enter(ctx, joinFields{Request: "create", Prefix: prefix}, options)
	return ch, wrapf(err, "create a channel with the prefix %q", prefix)
}

// Match enters the fullest channel of the pool that is neither full nor locked, or a new one named POOL-CODE.
func (c *Client) Match(ctx context.Context, pool string, options JoinOptions) (*Channel, error) {
	ch, err := c.enter(ctx, joinFields{Request: "match", joinOptions: joinOptions{Pool: pool}}, options)
	return ch, wrapf(err, "match in %q", pool)
}

func (c *Client) enter(ctx context.Context, fields joinFields, options JoinOptions) (*Channel, error) {
	encoded, err := options.encode()
	if err != nil {
		return nil, err
	}
	encoded.Pool = fields.Pool
	fields.joinOptions = encoded
	return c.joinWithAnyID(ctx, fields)
}

// joinFields are a join, create or match request.
type joinFields struct {
	Request string `json:"request"`
	ID      uint64 `json:"id"`
	Name    string `json:"name,omitempty"`
	Prefix  string `json:"prefix,omitempty"`
	joinOptions
}

// joinOptions are [JoinOptions] as they are sent. What is empty is nil.
type joinOptions struct {
	Mine       Properties `json:"mine,omitempty"`
	Pool       string     `json:"pool,omitempty"`
	Existing   bool       `json:"existing,omitempty"`
	MaxPeers   int        `json:"maxPeers,omitempty"`
	Master     MasterRule `json:"master,omitempty"`
	Properties Properties `json:"properties,omitempty"`
	Listed     []string   `json:"listed,omitempty"`
	Writers    Writers    `json:"writers,omitempty"`
	Hidden     *bool      `json:"hidden,omitempty"`
	AutoClose  bool       `json:"autoClose,omitempty"`
}

func (o JoinOptions) encode() (encoded joinOptions, err error) {
	encoded = joinOptions{Existing: o.Existing, MaxPeers: o.MaxPeers, Master: o.Master, Writers: o.Writers, AutoClose: o.AutoClose}
	if o.Hidden != nil {
		encoded.Hidden = new(*o.Hidden)
	}
	if len(o.Listed) > 0 {
		encoded.Listed = slices.Clone(o.Listed)
	}
	if len(o.Mine) > 0 {
		encoded.Mine, err = o.Mine.encode()
	}
	if len(o.Properties) > 0 && err == nil {
		encoded.Properties, err = o.Properties.encode()
	}
	return encoded, err
}

// plain returns the options that Lacewing's own Join can carry.
func (o joinOptions) plain() joinOptions {
	return joinOptions{Hidden: o.Hidden, AutoClose: o.AutoClose}
}

func (o joinOptions) flags() (flags JoinFlag) {
	if o.Hidden != nil && *o.Hidden {
		flags |= Hidden
	}
	if o.AutoClose {
		flags |= AutoClose
	}
	return flags
}

// isPlain reports whether Lacewing's own Join says all of it.
func (f joinFields) isPlain() bool {
	return f.Request == "join" && reflect.DeepEqual(f.joinOptions, f.plain())
}

// optionsByName returns the options with which a join by name would create the same channel.
func (f joinFields) optionsByName() joinOptions {
	options := f.joinOptions
	if f.Request != "join" {
		options.Master = cmp.Or(options.Master, MasterOldest)
	}
	if f.Request == "create" {
		options.Hidden = cmp.Or(options.Hidden, new(true))
	}
	return options
}

// join seats the client in a new Channel, or in again if that is not nil.
// If the token has expired, it gets a new one and tries once more.
func (s *session) join(ctx context.Context, fields joinFields, again *Channel) (*Channel, error) {
	joined, err := s.tryJoin(ctx, fields, again)
	if codeOf(err) == "token_expired" && s.client.options.TokenFunc != nil {
		err = s.renewToken(ctx)
		if err == nil {
			joined, err = s.tryJoin(ctx, fields, again)
		}
	}
	ch, _ := joined.(*Channel) // It is also nil after undoJoin.
	return ch, err
}

func (s *session) tryJoin(ctx context.Context, fields joinFields, again *Channel) (any, error) {
	r := &request{kind: wire.JoinRequest, name: fields.Name, options: fields.optionsByName(), channel: again}
	if fields.isPlain() {
		r.frame = wire.Join(fields.Name, uint8(fields.flags()))
		return s.roundTrip(ctx, r)
	}
	if err := checkUTF8(append([]string{fields.Name, fields.Prefix, fields.Pool}, fields.Listed...)...); err != nil {
		return nil, err
	}
	fields.ID = s.client.nextRequestID()
	r.id, r.frame = fields.ID, relayRequest(fields)
	if err := s.checkChannelRequest(r.frame); err != nil {
		return nil, err
	}
	return s.roundTrip(ctx, r)
}
