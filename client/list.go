package client

import (
	"context"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// A Listing is a channel in the relay's list.
type Listing struct {
	Name  string
	Peers int
}

// List returns the channels that are not hidden. Bobbin's list ends at 10,000: see [Client.ListPage].
func (c *Client) List(ctx context.Context) ([]Listing, error) {
	s, err := c.current()
	if err != nil {
		return nil, err
	}
	listed, err := s.roundTrip(ctx, &request{kind: wire.ListRequest, frame: wire.List()})
	if err != nil {
		return nil, wrapf(err, "list the channels")
	}
	var listings []Listing
	for _, listing := range listed.([]wire.Listing) {
		listings = append(listings, Listing(listing))
	}
	return listings, nil
}

// ListOptions pick a page of channels. The zero value is the first page of all.
type ListOptions struct {
	// Prefix is how their names begin.
	Prefix string
	// Where are values that their listed properties must have.
	Where Values
	// Limit is the size of the page: 100 by default, and 1,000 at most.
	Limit int
	// After is the Next of the page before.
	After string
}

// A Page is some channels, in the order of their names.
type Page struct {
	Channels []ChannelInfo
	// Next is empty on the last page.
	Next string
}

// A ChannelInfo is a channel on a [Page].
type ChannelInfo struct {
	Name  string `json:"name"`
	Peers int    `json:"peers"`
	// MaxPeers is 0 if there is no limit.
	MaxPeers int  `json:"maxPeers"`
	Locked   bool `json:"locked"`
	// Properties are those that the channel lists: see [JoinOptions.Listed].
	Properties Properties `json:"properties"`
}

// ListPage returns a page of the channels that are not hidden.
func (c *Client) ListPage(ctx context.Context, options ListOptions) (Page, error) {
	page, err := c.listPage(ctx, options)
	return page, wrapf(err, "list the channels")
}

func (c *Client) listPage(ctx context.Context, options ListOptions) (Page, error) {
	s, err := c.current()
	if err != nil {
		return Page{}, err
	}
	if err := checkUTF8(options.Prefix, options.After); err != nil {
		return Page{}, err
	}
	where, err := options.Where.encode()
	if err != nil {
		return Page{}, err
	}
	r := &request{kind: pageRequest, id: c.nextRequestID()}
	r.frame = relayRequest(struct {
		Request string     `json:"request"`
		ID      uint64     `json:"id"`
		Prefix  string     `json:"prefix,omitempty"`
		Where   Properties `json:"where,omitempty"`
		Limit   int        `json:"limit,omitempty"`
		After   string     `json:"after,omitempty"`
	}{"list", r.id, options.Prefix, where, options.Limit, options.After})
	if err := s.checkChannelRequest(r.frame); err != nil {
		return Page{}, err
	}
	answer, err := s.roundTrip(ctx, r)
	page, _ := answer.(Page)
	return page, err
}
