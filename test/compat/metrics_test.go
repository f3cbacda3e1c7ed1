//go:build compat

package compat

import (
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func scrape(t *testing.T, p *nodeproc.Process) map[string]*dto.MetricFamily {
	response, err := (&http.Client{Timeout: nodetest.Patience}).Get("http://" + p.Addr(node.AdminListener) + "/metrics")
	check(t, err)
	defer response.Body.Close()
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(response.Body)
	check(t, err)
	return families
}

// servedMetrics lists a node's metrics with their types and label names.
// A metric with labels appears only once it has counted something, so a client first causes a refusal, a drop and a disconnect.
func servedMetrics(t *testing.T, p *nodeproc.Process) []string {
	ann, lobby := clienttest.Join(t, p.Addr(node.GameListener), "Ann", "lobby")
	clienttest.Refused(t, ann.SetToken(clienttest.Context(t), "nonsense"), "token_invalid")
	check(t, lobby.SendTo(clienttest.Context(t), ann.ID()+1, client.Text(0, "to nobody")))
	ann.Close()
	var families map[string]*dto.MetricFamily
	nodetest.Eventually(t, "the node has counted a refusal, a drop and a disconnect", func() bool {
		families = scrape(t, p)
		return families["bobbin_refusals_total"] != nil && families["bobbin_drops_total"] != nil && families["bobbin_disconnects_total"] != nil
	})
	var entries []string
	for name, family := range families {
		entries = append(entries, fmt.Sprintf("%s %s", strings.ToLower(family.GetType().String()), name))
		for _, series := range family.GetMetric() {
			for _, label := range series.GetLabel() {
				entries = append(entries, fmt.Sprintf("label %s of %s", label.GetName(), name))
			}
		}
	}
	return entries
}

func TestServedMetrics(t *testing.T) {
	t.Parallel()
	flags := optionalListeners(t)
	before := servedMetrics(t, startNode(t, released, flags...))
	check(t, missing(before, servedMetrics(t, startNode(t, today, flags...))))

	t.Run("the check notices a metric that is gone", func(t *testing.T) {
		withoutSockety := servedMetrics(t, startNode(t, today))
		wantFailure(t, missing(before, withoutSockety), "gauge bobbin_sockety_transfers")
	})
}

// declaredMetrics finds the names in the source, to cover the operator's metrics and those that need a rare event.
func declaredMetrics(t *testing.T, tr tree, dirs ...string) []string {
	pattern := regexp.MustCompile(`^bobbin_\w+$`)
	files := slices.Concat(slices.Collect(maps.Values(parseSource(t, tr, dirs...)))...)
	return slices.DeleteFunc(stringLiterals(files), func(text string) bool { return !pattern.MatchString(text) })
}

func TestDeclaredMetrics(t *testing.T) {
	t.Parallel()
	dirs := []string{"controllers", "cluster", "internal", "relay"}
	before := declaredMetrics(t, released, dirs...)
	check(t, missing(before, declaredMetrics(t, today, dirs...)))

	t.Run("the check notices a metric that is gone", func(t *testing.T) {
		withoutOperator := declaredMetrics(t, today, dirs[1:]...)
		wantFailure(t, missing(before, withoutOperator), "bobbin_operator_expired_total")
	})
}
