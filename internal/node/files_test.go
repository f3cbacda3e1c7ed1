package node_test

import (
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/filetest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestNodesAgreeOnASecretThatPowerShellWrote(t *testing.T) {
	t.Parallel()
	files := filetest.Encodings(strings.Repeat("s", 32) + "\n")
	certificates := filetest.Encodings(selfSigned(t, "relay.test"))
	c := nodetest.Start(t, 0)
	for _, encoding := range []string{"plain", "UTF-16LE"} {
		c.Add(func(config *node.Config) {
			config.Cluster.SecretFile = nodetest.WriteFile(t, "secret", string(files[encoding]))
			config.Transport.TLSCertFile = nodetest.WriteFile(t, "tls.pem", string(certificates[encoding]))
			config.Transport.TLSKeyFile = config.Transport.TLSCertFile
		})
	}
	if members := c.Nodes[0].Cluster().Members(); len(members) != 2 {
		t.Errorf("the cluster has %d nodes", len(members))
	}
}

func TestACommentInAFileOfTokensIsReported(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 1, func(config *node.Config) { config.Admin.TokenFile = nodetest.WriteFile(t, "token", "# ours\nsecret\n") })
	if !strings.Contains(c.Log(), "looks like a comment") {
		t.Error("the log has no warning")
	}
}

func TestWithdrawingEveryKeyRefusesAllTokens(t *testing.T) {
	t.Parallel()
	file := nodetest.SecretFile(t)
	c := nodetest.Start(t, 1, func(config *node.Config) { config.Backend.TokenKeyFile = file })
	rewrite(t, file, `{"keys":[{"kty":"OKP","crv":"Ed448","x":"AA"}]}`)
	nodetest.Eventually(t, "the node refuses all tokens", func() bool { return strings.Contains(c.Log(), "refusing all tokens") })
	if log := c.Log(); !strings.Contains(log, "Ed448") || strings.Contains(log, "keeping") {
		t.Errorf("the log is:\n%s", log)
	}
}
