package adminv1

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	maxAnswerBytes = 32 << 20
	maxPages       = 10_000
)

// A Client calls one relay, which answers for its whole cluster.
type Client struct {
	// BaseURL is the admin listener, such as http://127.0.0.1:9121.
	BaseURL string
	Token   string
	// HTTP defaults to [http.DefaultClient]; a call's context bounds its time.
	HTTP *http.Client
}

// An Error is the body of every answer that is not a success.
type Error struct {
	Status  int    `json:"-"`
	Message string `json:"error"`
	// Reason is the relay's reason code, if the failure has one.
	Reason string `json:"reason,omitempty"`
}

func (e *Error) Error() string { return fmt.Sprintf("%s (HTTP %d)", e.Message, e.Status) }

// Channels returns the live channels that match the filter, which may be nil.
// Like the other lists it fetches all pages, unless the filter has a limit.
func (c *Client) Channels(ctx context.Context, filter url.Values) (Page[Channel], error) {
	return list[Channel](ctx, c, "channels", filter)
}

// Nodes returns the nodes that the relay can reach.
func (c *Client) Nodes(ctx context.Context) (Page[Node], error) {
	return list[Node](ctx, c, "nodes", nil)
}

// Peers returns the connected peers that match the filter.
func (c *Client) Peers(ctx context.Context, filter url.Values) (Page[Peer], error) {
	return list[Peer](ctx, c, "peers", filter)
}

// Disconnects returns the recent disconnects that match the filter.
func (c *Client) Disconnects(ctx context.Context, filter url.Values) (Page[Disconnect], error) {
	return list[Disconnect](ctx, c, "disconnects", filter)
}

// Kick takes a peer, given by its key, out of a channel.
func (c *Client) Kick(ctx context.Context, channel, peer, reason string) error {
	return c.act(ctx, "kick", Action{Channel: channel, Peer: peer, Reason: reason})
}

// Disconnect ends a peer's connection.
func (c *Client) Disconnect(ctx context.Context, peer, reason string) error {
	return c.act(ctx, "disconnect", Action{Peer: peer, Reason: reason})
}

// Join seats a peer in a channel, even a locked one. It needs no token.
func (c *Client) Join(ctx context.Context, channel, peer string) error {
	return c.act(ctx, "join", Action{Channel: channel, Peer: peer})
}

// Close takes all members out of a channel.
func (c *Client) Close(ctx context.Context, channel, reason string) error {
	return c.act(ctx, "close", Action{Channel: channel, Reason: reason})
}

// Send sends a message from the server to a channel or to a peer. Give exactly one of them.
func (c *Client) Send(ctx context.Context, channel, peer string, message Message) error {
	return c.act(ctx, "send", Action{Channel: channel, Peer: peer, Message: &message})
}

// Watch hands each event to handle, until ctx ends, handle fails or the relay ends the stream.
func (c *Client) Watch(ctx context.Context, filter url.Values, handle func(Event) error) error {
	body, err := c.open(ctx, http.MethodGet, "events?"+filter.Encode(), nil)
	if err != nil {
		return err
	}
	defer body.Close()
	limited := &io.LimitedReader{R: body}
	for decoder := json.NewDecoder(limited); ; {
		limited.N = maxAnswerBytes
		var event Event
		if err := decoder.Decode(&event); err != nil {
			return c.readError("events", err)
		}
		if event.Type == "" {
			return c.notAdminAPI()
		}
		if event.Type == "ended" {
			return fmt.Errorf("the relay ended the stream: %s", event.Detail)
		}
		if err := handle(event); err != nil {
			return err
		}
	}
}

func list[T any](ctx context.Context, c *Client, path string, filter url.Values) (Page[T], error) {
	query := url.Values{"limit": {"1000"}}
	maps.Copy(query, filter)
	all := Page[T]{Items: []T{}}
	for range maxPages {
		var page Page[T]
		if err := c.call(ctx, http.MethodGet, path+"?"+query.Encode(), nil, &page); err != nil {
			return Page[T]{}, err
		}
		if page.Items == nil {
			return Page[T]{}, c.notAdminAPI()
		}
		all.Lost = page.Lost
		all.Items = append(all.Items, page.Items...)
		all.Next = page.Next
		all.Total = page.Total
		all.Incomplete = all.Incomplete || page.Incomplete
		all.Silent = slices.Compact(slices.Sorted(slices.Values(append(all.Silent, page.Silent...))))
		if page.Next == "" || filter.Has("limit") {
			return all, nil
		}
		query.Set("after", page.Next)
	}
	return Page[T]{}, fmt.Errorf("the list of %s has more than %d pages", path, maxPages)
}

func (c *Client) act(ctx context.Context, path string, action Action) error {
	if m := action.Message; m != nil && !isEmptyOrJSON(m.Object) {
		return errors.New("the message's object is not valid JSON")
	}
	return c.post(ctx, path, action)
}

func (c *Client) post(ctx context.Context, path string, request any) error {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false) // the relay stores values as they are spelled, and counts their bytes
	if err := encoder.Encode(request); err != nil {
		return err
	}
	var answer map[string]any
	if err := c.call(ctx, http.MethodPost, path, &body, &answer); err != nil {
		return err
	}
	if len(answer) > 0 { // a relay answers an action with {}
		return c.notAdminAPI()
	}
	return nil
}

func (c *Client) call(ctx context.Context, method, path string, request io.Reader, answer any) error {
	body, err := c.open(ctx, method, path, request)
	if err != nil {
		return err
	}
	defer body.Close()
	if err := json.NewDecoder(io.LimitReader(body, maxAnswerBytes)).Decode(answer); err != nil {
		return c.readError("answer", err)
	}
	return nil
}

// readError replaces the JSON decoder's complaints, which name Go types and not the likely cause.
func (c *Client) readError(what string, err error) error {
	_, badSyntax := errors.AsType[*json.SyntaxError](err)
	_, badType := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case badSyntax || badType:
		return c.notAdminAPI()
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%s closed the connection in the middle of its %s: %w", c.BaseURL, what, err)
	}
	return fmt.Errorf("read the %s of %s: %w", what, c.BaseURL, err)
}

func (c *Client) notAdminAPI() error {
	return fmt.Errorf("%s does not answer like Bobbin's admin API", c.BaseURL)
}

// open returns the body of a successful answer.
func (c *Client) open(ctx context.Context, method, path string, body io.Reader) (io.ReadCloser, error) {
	req, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(c.BaseURL, "/")+"/api/v1/"+path, body)
	if err != nil {
		return nil, err
	}
	if body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	if c.Token != "" {
		req.Header.Set("Authorization", "Bearer "+c.Token)
	}
	client := c.HTTP
	if client == nil {
		client = http.DefaultClient
	}
	resp, err := client.Do(req)
	if err != nil {
		return nil, err
	}
	if resp.StatusCode == http.StatusOK {
		return resp.Body, nil
	}
	defer resp.Body.Close()
	failure := &Error{Status: resp.StatusCode}
	if json.NewDecoder(io.LimitReader(resp.Body, maxAnswerBytes)).Decode(failure) != nil || failure.Message == "" {
		failure.Message = http.StatusText(resp.StatusCode)
		if resp.StatusCode < http.StatusInternalServerError { // above, it may be a proxy in front of a relay that is down
			failure.Message += "; " + c.notAdminAPI().Error()
		}
	}
	return nil, failure
}
