package ledger_test

import (
	"log/slog"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestRoutineRefusalsStayOutOfTheDefaultLog(t *testing.T) {
	for code, logged := range map[reason.Code]bool{reason.Conflict: false, reason.ClientClosed: false, reason.ChannelFull: true} {
		var log strings.Builder
		ledger.New(slog.New(slog.NewTextHandler(&log, nil)), nil).Refused("lacewing", netip.AddrPort{}, reason.Reason{Code: code})
		if got := log.Len() > 0; got != logged {
			t.Errorf("%s is logged: %v", code, got)
		}
	}
}

func TestCountersThatAlertsWatchStartAtZero(t *testing.T) {
	registry := prometheus.NewRegistry()
	ledger.New(slog.New(slog.DiscardHandler), registry)
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	atZero := map[string]bool{}
	for _, family := range families {
		for _, series := range family.GetMetric() {
			key := family.GetName()
			for _, label := range series.GetLabel() {
				key += " " + label.GetValue()
			}
			atZero[key] = series.GetCounter().GetValue() == 0
		}
	}

	rules, err := os.ReadFile("../../charts/bobbin/files/alerts.yaml")
	if err != nil {
		t.Fatal(err)
	}
	selectors := regexp.MustCompile(`(bobbin_(?:disconnects|refusals|drops)_total)\{[^}]*reason=~?"([^"]+)"`).FindAllStringSubmatch(string(rules), -1)
	if len(selectors) == 0 {
		t.Fatal("no alert selects a counter by reason")
	}
	for _, selector := range selectors {
		metric, codes := selector[1], selector[2]
		protocols := []string{"lacewing", "cwdtp", "messenger", "sockety", "telehash"}
		if metric == "bobbin_refusals_total" {
			protocols = append(protocols, "http")
		}
		for code := range strings.SplitSeq(codes, "|") {
			for _, protocol := range protocols {
				if !atZero[metric+" "+protocol+" "+code] {
					t.Errorf("%s has no zero for %s and %s", metric, protocol, code)
				}
			}
		}
	}
}
