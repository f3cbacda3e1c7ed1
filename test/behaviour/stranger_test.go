package behaviour

import (
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestAStrangeNodeCannotJoinAndItsLogSaysWhy(t *testing.T) {
	t.Parallel()
	for cause, estrange := range map[string]func(*node.Config){
		"secret":       func(c *node.Config) { c.Cluster.SecretFile = nodetest.SecretFile(t) },
		"cluster name": func(c *node.Config) { c.Cluster.ClusterName = "another" },
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			w, log := newTestCluster(t, 2), nodetest.NewLog(t)
			stranger := w.Launch(estrange, func(c *node.Config) { c.Logger = log.Logger() })
			nodetest.Eventually(t, "the log names the "+cause, func() bool { return strings.Contains(log.String(), cause) })
			if ours, theirs := len(w.Nodes[0].Cluster().Members()), len(stranger.Cluster().Members()); ours != 2 || theirs != 1 {
				t.Errorf("the cluster has %d members and the stranger sees %d", ours, theirs)
			}
		})
	}
}
