package telehash_test

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

func (r *rig) seeds() string {
	response, err := http.Get("http://" + r.Addr(0, node.AdminListener) + "/api/v1/telehash/seeds")
	if err != nil {
		r.t.Fatal(err)
	}
	defer response.Body.Close()
	var compact bytes.Buffer
	if err := json.Compact(&compact, must(io.ReadAll(response.Body))); err != nil {
		r.t.Fatal(response.Status, err)
	}
	return compact.String()
}

func TestSeedsAreAsTheReferenceSwitchAcceptsThem(t *testing.T) {
	secret := bytes.Repeat([]byte{0x22}, 32)
	key := identity.Identity{Secret1a: [20]byte(secret), Secret3a: [32]byte(secret)}.Marshal()
	r := start(t, 1, func(c *node.Config) {
		c.Telehash.KeyFile, c.Telehash.Advertise = nodetest.WriteFile(t, "key", string(key)), []string{"127.0.0.1:42424"}
	})
	equal(t, r.seeds(), `{"e687579d9ddc5178987ff96e38ca133022b5733beb926b74829d963f467246f3":{`+
		`"paths":[{"type":"ipv4","ip":"127.0.0.1","port":42424}],`+
		`"parts":{"1a":"b65466a439e8f05ac98c39f634a77dae58300007182b3a4c91890ecc62deb4fe",`+
		`"3a":"65cf5c9b1de5d41f758cb67f2d05f3e316a203fcb56351d9e3f158e02962c74d"},`+
		`"keys":{"1a":"XBA/tV+4nuXm8qkk1t4LuoV5zx1tHDQL0EaJwlJugDnvqd/zujb92A==",`+
		`"3a":"D6poTtKIZ7l/Smot7l34zpdOdrcBjj8iocTPJnhXDyA="}}}`)
}

func TestSeedsListEveryAdvertisedAddress(t *testing.T) {
	r := start(t, 1, func(c *node.Config) { c.Telehash.Advertise = []string{"[::]:1", "[2001:db8::1]:2", "relay.example:3"} })
	want := `[{"type":"ipv4","ip":"127.0.0.1","port":1},{"type":"ipv6","ip":"2001:db8::1","port":2},{"type":"ipv4","ip":"relay.example","port":3}]`
	if seeds := r.seeds(); !strings.Contains(seeds, want) {
		t.Error(seeds)
	}
}

func TestLoneNodeMakesATemporaryIdentityAndSaysSo(t *testing.T) {
	r := start(t, 1, func(c *node.Config) { c.Telehash.KeyFile = "" })
	var seeds map[string]struct{ Paths []struct{ Port uint16 } }
	if err := json.Unmarshal([]byte(r.seeds()), &seeds); err != nil || len(seeds) != 1 {
		t.Fatal(seeds, err)
	}
	for hashname, seed := range seeds {
		if log := r.Log(); !strings.Contains(log, "temporary telehash identity") || !strings.Contains(log, hashname) {
			t.Error("the log names no temporary identity")
		}
		if seed.Paths[0].Port != netip.MustParseAddrPort(r.addr(0)).Port() {
			t.Errorf("paths %v", seed.Paths)
		}
	}
}

func TestBadSettingsNameTheirFlag(t *testing.T) {
	for want, spoil := range map[string]func(*node.Config){
		`--telehash-cipher-sets: unknown cipher set "2a"`: func(c *node.Config) { c.Telehash.CipherSets = []string{"2a"} },
		"--telehash-cipher-sets: at least one":            func(c *node.Config) { c.Telehash.CipherSets = nil },
		`--telehash-advertise: "relay.example" is not`:    func(c *node.Config) { c.Telehash.Advertise = []string{"relay.example"} },
		`--telehash-advertise: ":42424" is not`:           func(c *node.Config) { c.Telehash.Advertise = []string{":42424"} },
		"--telehash-key-file: open ":                      func(c *node.Config) { c.Telehash.KeyFile = t.TempDir() + "/absent" },
		"not a telehash key":                              func(c *node.Config) { c.Telehash.KeyFile = nodetest.SecretFile(t) },
		"needs --telehash-key-file": func(c *node.Config) {
			c.Cluster.GossipListen = "127.0.0.1:0"
			c.Cluster.LinkListen = "127.0.0.1:0"
			c.Cluster.SecretFile = nodetest.SecretFile(t)
		},
	} {
		config := node.DefaultConfig()
		config.Listen = "127.0.0.1:0"
		config.Admin.Listen = ""
		config.Telehash.Listen = "127.0.0.1:0"
		spoil(&config)
		if n, err := node.Start(config); err == nil {
			n.Abort()
			t.Errorf("started in spite of: %s", want)
		} else if !strings.Contains(err.Error(), want) {
			t.Errorf("%v; want %s", err, want)
		}
	}
}
