// Package operations_test holds the manual, the alerts and the Grafana dashboard to what the code has.
package operations_test

import (
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	model "github.com/prometheus/client_model/go"
	"sigs.k8s.io/yaml"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const root = "../.."

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(root, path))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// source returns the Go code under some folders, without its tests.
func source(t *testing.T, folders ...string) string {
	t.Helper()
	var all strings.Builder
	for _, folder := range folders {
		err := fs.WalkDir(os.DirFS(root), folder, func(path string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
				all.WriteString(read(t, path))
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return all.String()
}

// found returns what the pattern's one group matches, sorted and without repeats.
func found(pattern, text string) []string {
	set := map[string]bool{}
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		set[match[1]] = true
	}
	return slices.Sorted(maps.Keys(set))
}

func reasonCodes(t *testing.T) []string {
	return found(`Code += "(\w+)"`, source(t, "relay/reason"))
}

type rule struct{ Alert, Expr string }

func alerts(t *testing.T) (rules []rule) {
	var file struct{ Groups []struct{ Rules []rule } }
	if err := yaml.Unmarshal([]byte(read(t, "charts/bobbin/files/alerts.yaml")), &file); err != nil {
		t.Fatal(err)
	}
	for _, group := range file.Groups {
		rules = append(rules, group.Rules...)
	}
	return rules
}

func TestManualExplainsAllAndNothingElse(t *testing.T) {
	var alertNames []string
	for _, r := range alerts(t) {
		alertNames = append(alertNames, r.Alert)
	}
	for heading, want := range map[string][]string{
		"Reasons": reasonCodes(t),
		"Metrics": found(`"(bobbin_\w+)"`, source(t, "cluster", "controllers", "internal/node", "relay")),
		"Alerts":  alertNames,
	} {
		_, section, _ := strings.Cut(read(t, "docs/reference/operations.md"), "\n## "+heading+"\n")
		section, _, _ = strings.Cut(section, "\n## ")
		firstCells := found(`(?m)^\| ([^|]+) \|.*\w.* \|$`, section)
		explained := found("`(\\w+)`", strings.Join(firstCells, " "))
		if len(explained) == 0 {
			t.Errorf("docs/reference/operations.md has no table under %s", heading)
		}
		for _, name := range without(want, explained) {
			t.Errorf("docs/reference/operations.md lacks %s under %s", name, heading)
		}
		for _, name := range without(explained, want) {
			t.Errorf("docs/reference/operations.md explains %s, which does not exist", name)
		}
	}
}

func without(all, some []string) []string {
	return slices.DeleteFunc(slices.Clone(all), func(name string) bool { return slices.Contains(some, name) })
}

// liveSeries returns the labels of each series name of a node that has refused, dropped and disconnected something.
func liveSeries(t *testing.T) map[string][]*model.LabelPair {
	c := nodetest.Start(t, 1, func(c *node.Config) { c.Backend.Listen, c.Backend.Hooks = "127.0.0.1:0", []string{"join"} })
	ann := hubtest.Named(t, c.Nodes[0].Hub(), "Ann")
	ann.Join(relay.JoinRequest{Name: "lobby"})
	ann.Expect("refused approval_unavailable")
	_ = ann.Say("to no channel")
	ann.Close(reason.ClientClosed.Because("bye"))
	families, err := c.Nodes[0].Metrics().Gather()
	if err != nil {
		t.Fatal(err)
	}
	series := map[string][]*model.LabelPair{}
	for _, family := range families {
		name := family.GetName()
		if family.GetType() == model.MetricType_HISTOGRAM {
			name += "_bucket"
		}
		series[name] = nil
		for _, metric := range family.GetMetric() {
			series[name] = append(series[name], metric.GetLabel()...)
		}
	}
	return series
}

type variable struct{ Type, Query string }

func queries(t *testing.T) (all []string) {
	var dashboard struct {
		Panels     []struct{ Targets []rule }
		Templating struct{ List []variable }
	}
	if err := json.Unmarshal([]byte(read(t, "charts/bobbin/files/grafana-dashboard.json")), &dashboard); err != nil || len(dashboard.Panels) == 0 {
		t.Fatal("the Grafana dashboard has no panels:", err)
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			all = append(all, target.Expr)
		}
	}
	for _, v := range dashboard.Templating.List {
		if v.Type == "query" {
			all = append(all, v.Query)
		}
	}
	for _, r := range alerts(t) {
		all = append(all, r.Expr)
	}
	return all
}

func TestAlertsAndGrafanaUseWhatANodeHas(t *testing.T) {
	series, codes := liveSeries(t), reasonCodes(t)
	// Beside a node's metrics, a rule may use the operator's, and Prometheus's own record of an alert.
	metrics := slices.AppendSeq(found(`"(bobbin_\w+)"`, source(t, "controllers")), maps.Keys(series))
	const ownAlert = `ALERTS{alertname="BobbinDown"}`
	for _, query := range queries(t) {
		query = strings.ReplaceAll(query, ownAlert, "")
		labels, values := []string{"namespace", "job", "instance", "le"}, slices.Clone(codes)
		// A word with an underscore is a metric, unless it is a function or stands in braces or brackets.
		names := found(`\b(\w+_\w+)`, regexp.MustCompile(`\{.*?\}|\[.*?\]|\w+\(`).ReplaceAllString(query, " "))
		for _, name := range names {
			for _, pair := range series[name] {
				labels, values = append(labels, pair.GetName()), append(values, pair.GetValue())
			}
		}
		usedLabels := found(`(\w+)`, strings.Join(slices.Concat(found(`by \((.*?)\)`, query), found(`(\w+)(?:=|!=|=~)"`, query)), " "))
		usedValues := found(`(\w+)`, strings.Join(found(`[=~]"([\w|]+)"`, query), " "))
		unknown := slices.Concat(without(names, metrics), without(usedLabels, labels), without(usedValues, values))
		if len(names) == 0 || len(unknown) > 0 {
			t.Errorf("%s\nhas the metrics %v; a node lacks %v", query, names, unknown)
		}
	}
}
