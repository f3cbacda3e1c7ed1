package main

import (
	"github.com/spf13/pflag"

	"github.com/bobbin-relay/bobbin/internal/node"
)

func addTokenFlags(flags *pflag.FlagSet, config *node.Config) {
	c := &config.Tokens
	flags.StringVar(&config.Backend.TokenKeyFile, "token-key-file", config.Backend.TokenKeyFile, "`file` that players' tokens are checked against: shared secrets, PEM public keys, a JWKS or a JSON map of certificates; reloaded on change")
	flags.StringVar(&c.JWKSURL, "token-jwks-url", c.JWKSURL, "`URL` at which an identity provider publishes the keys of players' tokens; the node is ready once it has them")
	flags.DurationVar(&c.JWKSRefresh, "token-jwks-refresh", c.JWKSRefresh, "the longest time between fetches of --token-jwks-url")
	flags.StringVar(&c.Issuer, "token-issuer", c.Issuer, "`value` that a token's iss claim must have (default: any)")
	flags.StringVar(&c.Audience, "token-audience", c.Audience, "`value` that a token's aud claim must have; needed with keys that a provider shares among its customers (default: any)")
	flags.StringVar(&c.NameClaim, "token-name-claim", c.NameClaim, "the `claim` that fixes a player's name, or - for none")
	flags.StringSliceVar(&c.DefaultChannels, "token-default-channels", c.DefaultChannels, "`names` of the channels that a token without a channels claim covers; a final * matches any rest (default: none)")
	flags.BoolVar(&c.RequiredToConnect, "require-token-to-connect", c.RequiredToConnect, "refuse clients that present no valid token before they connect")
}
