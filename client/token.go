package client

import (
	"context"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// nextToken returns the token to present now, or "" if there is none.
func (c *Client) nextToken(ctx context.Context) (string, error) {
	if c.options.TokenFunc == nil {
		return locked(c, func() string { return c.token }), nil
	}
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	token, err := c.options.TokenFunc(ctx)
	return token, wrapf(err, "get a token")
}

func (s *session) renewToken(ctx context.Context) error {
	token, err := s.client.nextToken(ctx)
	if err != nil {
		return err
	}
	return s.setToken(ctx, token)
}

func (s *session) setToken(ctx context.Context, token string) error {
	f := Text(relaySubchannel, token).frame(wire.Route{To: wire.ToServer})
	_, err := s.roundTrip(ctx, &request{kind: tokenRequest, frame: f, token: token})
	return wrapf(err, "present the token")
}
