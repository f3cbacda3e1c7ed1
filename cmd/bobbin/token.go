package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/token"
)

func newTokenCommand() *cobra.Command {
	var keyFile, name, subject, issuer, audience string
	lifetime := time.Hour
	cmd := &cobra.Command{
		Use:   "token CHANNEL...",
		Short: "Mint a token that admits a player to channels",
		Long:  "Print a JWT for the given channels. A final * in a channel's name matches any rest.",
		Example: `  head -c 32 /dev/urandom | base64 > token-key
  bobbin serve --token-key-file token-key --require-token &
  bobbin token --token-key-file token-key --name Ann lobby 'match-*'`,
		RunE: func(cmd *cobra.Command, channels []string) error {
			grant := channel.Grant{Name: name, Channels: channels, Expires: time.Now().Add(lifetime)}
			grant.Holder = channel.Holder{Subject: subject, Claims: issuerClaim(issuer)}
			if err := checkGrant(grant, lifetime); err != nil {
				return err
			}
			if keyFile == "" {
				return errors.New("give --token-key-file: the relay's shared secret, or the private half of its key")
			}
			keys, err := os.ReadFile(keyFile)
			if err != nil {
				return fmt.Errorf("--token-key-file: %w", err)
			}
			minted, err := token.MintFor(audience, keys, grant)
			if err != nil {
				return fmt.Errorf("%s: %w", keyFile, err)
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), minted)
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&keyFile, "token-key-file", "", "`file` with a shared secret, a PEM private key or a JWKS with one")
	flags.StringVar(&audience, "token-audience", "", "`value` of the aud claim, for a relay with the same flag")
	flags.StringVar(&issuer, "token-issuer", "", "`value` of the iss claim, for a relay with the same flag")
	flags.StringVar(&subject, "subject", "", "`value` of the sub claim, by which backends know the player")
	flags.StringVar(&name, "name", "", "the only `name` that the holder may take (default: any)")
	flags.DurationVar(&lifetime, "ttl", lifetime, "how long the token admits its holder")
	return cmd
}

// issuerClaim returns a JSON object with the iss claim, or "" if there is no issuer.
func issuerClaim(issuer string) string {
	if issuer == "" {
		return ""
	}
	claims, _ := json.Marshal(map[string]string{"iss": issuer}) // strings always encode
	return string(claims)
}

func checkGrant(grant channel.Grant, lifetime time.Duration) error {
	if len(grant.Channels) == 0 {
		return errors.New("name at least one channel, or '*' for all")
	}
	if lifetime < time.Second {
		return errors.New("--ttl must be at least 1s")
	}
	for _, name := range grant.Channels {
		if why := channel.CheckName(name); !why.IsZero() {
			return fmt.Errorf("channel %q: %w", name, why)
		}
	}
	if why := channel.CheckName(grant.Name); grant.Name != "" && !why.IsZero() {
		return fmt.Errorf("--name: %w", why)
	}
	return nil
}
