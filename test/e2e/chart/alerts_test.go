//go:build e2e

package chart

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// A history has the values of series by "INSTANCE METRIC LABEL...", one a minute, in promtool's notation.
type history map[string]string

// healthy is three hours of two nodes that started long before.
func healthy() history {
	h := history{}
	for _, node := range []string{"a", "b"} {
		for metric, values := range map[string]string{
			"process_start_time_seconds":       "-100000x180",
			"bobbin_shards":                    "128x180",
			"bobbin_cluster_nodes":             "2x180",
			"bobbin_nodes_lost_total":          "3x180",
			"bobbin_backend_cutoffs_total":     "3x180",
			"bobbin_memory_budget_bytes":       "1000x180",
			`bobbin_peers protocol="lacewing"`: "100x180",
		} {
			h[node+" "+metric] = values
		}
	}
	return h
}

// withGap makes the scrapes of steady series fail from minute 10, for so many minutes.
func withGap(minutes int, h history) history {
	for series, values := range h {
		value, _, _ := strings.Cut(values, "x")
		h[series] = fmt.Sprintf("%sx9 stale _x%d %sx60", value, minutes-1, value)
	}
	return h
}

func (h history) with(changes history) history {
	maps.Copy(h, changes)
	return h
}

const (
	slowConsumers  = ` bobbin_disconnects_total protocol="lacewing" reason="slow_consumer"`
	internalErrors = ` bobbin_disconnects_total protocol="lacewing" reason="internal_error"`
	// startsAt20 is the start time of a process that begins at minute 20.
	startsAt20 = "_x20 1200x160"
)

var scenarios = []struct {
	name    string
	history history
	// firing has all alerts that fire, by minute.
	firing map[int]string
}{
	{"all is well", healthy(), map[int]string{0: "", 5: "", 120: ""}},
	{"down for two hours", withGap(120, healthy()), map[int]string{11: "", 13: "BobbinDown", 125: "BobbinDown", 131: ""}},
	{
		"old counts after a gap in the scrapes",
		withGap(1, healthy().with(history{"a" + slowConsumers: "500x180", "a" + internalErrors: "1x180"})),
		map[int]string{0: "", 11: "", 15: "", 20: ""},
	},
	{"unowned shards", healthy().with(history{"a bobbin_shards": "128x9 100x9 128x9"}), map[int]string{11: "", 13: "BobbinShardsUnowned", 21: ""}},
	{"a partition", healthy().with(history{"a bobbin_cluster_nodes": "2x9 1x9 2x9"}), map[int]string{11: "", 13: "BobbinPartitioned", 21: ""}},
	{"a lost node", healthy().with(history{"a bobbin_nodes_lost_total": "0x9 1x30"}), map[int]string{9: "", 11: "BobbinNodeLost", 22: ""}},
	{
		"a loss before the first scrape",
		healthy().with(history{"c process_start_time_seconds": startsAt20, "c bobbin_nodes_lost_total": "_x20 1x30"}),
		map[int]string{19: "", 21: "BobbinNodeLost", 32: ""},
	},
	{"a failing watch", healthy().with(history{"a bobbin_relaychannel_watch_failing": "0x9 1x9 0x9"}), map[int]string{11: "", 14: "BobbinWatchFailing", 23: ""}},
	{"a watch that keeps breaking", healthy().with(history{"a bobbin_relaychannel_watch_failing": "0x9 1 0 1 0 1 0 1 0x9"}), map[int]string{15: "BobbinWatchFailing", 20: ""}},
	{"a watch that broke once", healthy().with(history{"a bobbin_relaychannel_watch_failing": "0x9 1 0x9"}), map[int]string{10: "", 12: "", 13: "", 14: ""}},
	{"a deleted Secret", healthy().with(history{`operator bobbin_operator_secret_missing secret="bobbin"`: "0x9 1x9 0x9"}), map[int]string{9: "", 12: "BobbinSecretMissing", 21: ""}},
	{"stalled logs", healthy().with(history{"a bobbin_log_pending_bytes": "_x10 2000000x9 0x9"}), map[int]string{11: "", 16: "BobbinLogsStalled", 21: ""}},
	{"a spent budget", healthy().with(history{"a bobbin_buffered_bytes": "700x9 900x9 0x9"}), map[int]string{11: "", 16: "BobbinMemoryBudgetNearlySpent", 21: ""}},
	{"no budget", healthy().with(history{"a bobbin_buffered_bytes": "900x30", "a bobbin_memory_budget_bytes": "0x30"}), map[int]string{20: ""}},
	{"a full node", healthy().with(history{`a bobbin_refusals_total reason="server_full"`: "_x10 1+5x10 51x20"}), map[int]string{12: "", 18: "BobbinFull", 30: ""}},
	{"a node's first burst", healthy().with(history{"a" + slowConsumers: "_x20 80x30"}), map[int]string{19: "", 20: "BobbinSheddingPlayers", 24: "BobbinSheddingPlayers", 26: ""}},
	{
		"a burst before the first scrape",
		healthy().with(history{"c process_start_time_seconds": startsAt20, "c" + slowConsumers: "_x20 80x30"}),
		map[int]string{19: "", 21: "BobbinSheddingPlayers", 26: ""},
	},
	{"a later burst", healthy().with(history{"a" + slowConsumers: "1x19 80x30"}), map[int]string{19: "", 21: "BobbinSheddingPlayers", 26: ""}},
	{"a few slow players", healthy().with(history{"a" + slowConsumers: "_x20 15x30"}), map[int]string{20: "", 22: ""}},
	{
		"two internal errors",
		healthy().with(history{"a" + internalErrors: "_x20 1x19 2x20"}),
		map[int]string{19: "", 20: "BobbinInternalErrors", 32: "", 41: "BobbinInternalErrors", 52: ""},
	},
	{
		"unanswered hooks",
		healthy().with(history{`a bobbin_backend_approvals_total outcome="unattended"`: "0x9 1+5x10 51x20"}),
		map[int]string{11: "", 15: "BobbinApprovalsFailing", 25: ""},
	},
	{"a slow backend", healthy().with(history{"a bobbin_backend_cutoffs_total": "0x9 1x30"}), map[int]string{9: "", 11: "BobbinBackendCutOff", 22: ""}},
	{
		"a slow backend before the first scrape",
		healthy().with(history{"c process_start_time_seconds": startsAt20, "c bobbin_backend_cutoffs_total": "_x20 1x30"}),
		map[int]string{19: "", 21: "BobbinBackendCutOff", 32: ""},
	},
}

type object = map[string]any

// promtoolCase holds that exactly the wanted alerts fire at each minute.
func promtoolCase(name string, h history, firing map[int]string) object {
	var series, checks []object
	for key, values := range h {
		words := strings.Fields(key)
		labels := slices.Concat(words[2:], []string{`namespace="games"`, `job="bobbin-headless"`, fmt.Sprintf("instance=%q", words[0])})
		series = append(series, object{"series": words[1] + "{" + strings.Join(labels, ",") + "}", "values": values})
	}
	for minute, alerts := range firing {
		var samples []object
		for alert := range strings.FieldsSeq(alerts) {
			samples = append(samples, object{"labels": fmt.Sprintf(`{alertname=%q,namespace="games",job="bobbin-headless"}`, alert), "value": 1})
		}
		checks = append(checks, object{
			"expr": `group by (alertname, namespace, job) (ALERTS{alertstate="firing"})`, "eval_time": fmt.Sprint(minute, "m"), "exp_samples": samples,
		})
	}
	return object{"name": name, "interval": "1m", "input_series": series, "promql_expr_test": checks}
}

func runPromtool(t *testing.T, rules string, cases ...object) {
	t.Helper()
	rulesPath := nodetest.WriteFile(t, "rules.yaml", rules)
	tests, err := json.Marshal(object{"rule_files": []string{rulesPath}, "tests": cases})
	must(t, err)
	mustRun(t, "promtool", "check", "rules", rulesPath)
	mustRun(t, "promtool", "test", "rules", nodetest.WriteFile(t, "tests.yaml", string(tests)))
}

func alertsFile(t *testing.T) string {
	rules, err := os.ReadFile(chart + "/files/alerts.yaml")
	must(t, err)
	return string(rules)
}

func scenarioCases() (cases []object) {
	for _, s := range scenarios {
		cases = append(cases, promtoolCase(s.name, s.history, s.firing))
	}
	return cases
}

func TestAlertsFireAndEnd(t *testing.T) {
	t.Parallel()
	runPromtool(t, alertsFile(t), scenarioCases()...)
}

func TestAlertsOfAReleaseWithAServiceMonitor(t *testing.T) {
	t.Parallel()
	release := render(t, "--namespace", "games", "--set", "monitoring.alerts.enabled=true,monitoring.serviceMonitor.enabled=true")
	neverUp := promtoolCase("never scraped", history{}, map[int]string{1: "", 3: "BobbinDown"})
	runPromtool(t, release.text("PrometheusRule/bobbin", "spec"), append(scenarioCases(), neverUp)...)
}

func TestEveryAlertHasAScenario(t *testing.T) {
	var file struct {
		Groups []struct{ Rules []struct{ Alert string } }
	}
	must(t, yaml.Unmarshal([]byte(alertsFile(t)), &file))
	var fired []string
	for _, s := range scenarios {
		for _, alerts := range s.firing {
			fired = append(fired, strings.Fields(alerts)...)
		}
	}
	for _, group := range file.Groups {
		for _, rule := range group.Rules {
			if !slices.Contains(fired, rule.Alert) {
				t.Errorf("no scenario fires %s", rule.Alert)
			}
		}
	}
}
