package token_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/token"
)

func mint(key, name string, lifetime time.Duration, channels ...string) string {
	return must(token.Mint([]byte(key), channel.Grant{Name: name, Channels: channels, Expires: time.Now().Add(lifetime)}))
}

func TestGuardedChannelUnderAnySpelling(t *testing.T) {
	t.Parallel()
	file := nodetest.WriteFile(t, "key", secret)
	c := nodetest.Start(t, 2, func(c *node.Config) { c.Backend.TokenKeyFile = file })
	for _, n := range c.Nodes {
		n.Hub().SetCatalog(channel.NewCatalog(1, []channel.Rules{{UID: "u", Name: "Straße", RequireToken: true}}))
	}
	unsigned := sign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, jwt.MapClaims{"exp": inAnHour(), "channels": []string{"*"}})
	for _, test := range []struct{ token, want string }{
		{"", "refused token_missing"},
		{mint(secret, "", -time.Second, "*"), "refused token_expired"},
		{unsigned, "refused token_invalid"},
		{mint(otherSecret, "", time.Hour, "*"), "refused token_invalid"},
		{mint(secret, "Bob", time.Hour, "*"), "refused token_invalid"},
		{mint(secret, "", time.Hour, "lobby", "Stra", "Straßen*"), "refused token_wrong_channel"},
		{mint(secret, "ANN", time.Hour, "strasse"), "joined Straße [Ann*]"},
		{mint(secret, "", time.Hour, "STR*"), "joined Straße [Ann*]"},
	} {
		for i, spelling := range []string{"Straße", "STRASSE", "Ｓｔｒａßｅ", "Stra\xdfe"} {
			ann := hubtest.Named(t, c.Nodes[i%2].Hub(), "Ann")
			if test.token != "" {
				ann.SetToken(test.token)
				ann.Next()
			}
			ann.Join(relay.JoinRequest{Name: spelling})
			ann.Expect(test.want)
			if ann.Channel() != 0 {
				ann.Leave(ann.Channel())
				ann.Expect("left Straße: left")
			}
		}
		if test.token != "" && strings.Contains(c.Log(), strings.Split(test.token, ".")[1]) || strings.Contains(c.Log(), secret) {
			t.Errorf("the log has a token or the secret:\n%s", c.Log())
		}
	}
}

func TestKeyIsReloaded(t *testing.T) {
	t.Parallel()
	file := nodetest.WriteFile(t, "key", secret)
	c := nodetest.Start(t, 1, func(c *node.Config) { c.Backend.TokenKeyFile = file })
	accepts := func(key string) bool {
		ann := hubtest.New(t, c.Nodes[0].Hub(), channel.Lacewing)
		ann.SetToken(mint(key, "", time.Hour, "*"))
		return !strings.HasPrefix(ann.Next(), "refused")
	}
	replace := func(content, logged string) {
		if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		nodetest.Eventually(t, "the log says "+logged, func() bool { return strings.Contains(c.Log(), logged) })
	}
	replace("too short", "needs at least 32")
	if !accepts(secret) {
		t.Error("a bad file has replaced the key")
	}
	replace(otherSecret, "msg=reloaded")
	if accepts(secret) || !accepts(otherSecret) {
		t.Error("the new key is not the only one in force")
	}
}
