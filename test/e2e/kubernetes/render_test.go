//go:build e2e

package kubernetes

import (
	"encoding/json"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"
)

func template(args ...string) []string {
	return append([]string{"helm", "template", "bobbin", chart, "--kube-version", "1.30.0"}, args...)
}

// A rendering has the chart's objects by KIND/NAME.
type rendering map[string]map[string]any

func render(t *testing.T, args ...string) rendering {
	objects := rendering{}
	for document := range strings.SplitSeq(mustRun(t, "", template(args...)...), "\n---\n") {
		var object unstructured.Unstructured
		must(t, yaml.UnmarshalStrict([]byte(document), &object.Object))
		objects[object.GetKind()+"/"+object.GetName()] = object.Object
	}
	return objects
}

// text returns a field as JSON, which is "null" if it or its object is absent.
func (r rendering) text(object string, path ...string) string {
	value, _, _ := unstructured.NestedFieldNoCopy(r[object], path...)
	text, _ := json.Marshal(value)
	return string(text)
}

func TestTheChartRendersTheSameEveryTime(t *testing.T) {
	mustRun(t, "", "helm", "lint", "--strict", chart)
	for _, command := range [][]string{template(), template("--values", "testdata/everything.yaml")} {
		once := mustRun(t, "", command...)
		if again := mustRun(t, "", command...); once != again {
			t.Errorf("%v differs from run to run", command)
		}
	}
}

func TestValuesReachTheObjects(t *testing.T) {
	for _, c := range []struct{ values, field, want string }{
		{"", "Service/bobbin spec.externalTrafficPolicy", "null"},
		{"service.type=LoadBalancer", "Service/bobbin spec.externalTrafficPolicy", `"Local"`},
		{"service.splitUDP=true,service.annotations.a=b,service.udpAnnotations.c=d", "Service/bobbin-udp metadata.annotations", `{"a":"b","c":"d"}`},
		{"service.splitUDP=true", "Service/bobbin spec.ports", `[{"name":"game","port":6121,"protocol":"TCP","targetPort":6121}]`},
		{"image.repository=example/bobbin,image.tag=7", "Deployment/bobbin-operator spec", `"image":"example/bobbin:7"`},
		{"", "Deployment/bobbin spec", `"requests":{"cpu":1,"memory":"128Mi"}`},
		{"relay.resources.requests.cpu=100m", "Deployment/bobbin spec", `"requests":{"cpu":"100m","memory":"128Mi"}`},
		{"relay.resources.limits.memory=1G", "Deployment/bobbin spec", `{"name":"GOMEMLIMIT","value":"900000000"}`},
		{"relay.resources.limits.memory=1.25Gi", "Deployment/bobbin spec", `{"name":"GOMEMLIMIT","value":"1207959552"}`},
		{"relay.resources=null,operator.resources=null", "Deployment/bobbin-operator spec.template.spec.containers", `"command":["/usr/local/bin/bobbin-operator"],"image"`},
		{"relay.drainSeconds=3600", "Deployment/bobbin spec.template.spec.terminationGracePeriodSeconds", "3625"},
		{"relay.flags.welcome-message=$(POD_IP)", "Deployment/bobbin spec", `"--welcome-message=$$(POD_IP)"`},
		{"relay.denyList={192.0.2.1}", "ConfigMap/bobbin-deny-list data", `\n192.0.2.1`},
		{"autoscaling.enabled=true", "Deployment/bobbin spec.replicas", "null"},
		{"autoscaling.enabled=true,autoscaling.metric=connections", "HorizontalPodAutoscaler/bobbin spec.metrics", `{"name":"bobbin_peers"},"target":{"averageValue":"5000"`},
		{"existingSecret=mine", "Role/bobbin-operator rules", `"resourceNames":["mine"],"resources":["secrets"],"verbs":["get"]}]`},
		{"crds.install=false", "CustomResourceDefinition/relaychannels.bobbin.dev kind", "null"},
		{"monitoring.serviceMonitor.enabled=true,monitoring.serviceMonitor.labels.a=b", "ServiceMonitor/bobbin metadata.labels", `"a":"b"`},
		{"monitoring.alerts.enabled=true", "PrometheusRule/bobbin spec.groups", `"alert":`},
		{"monitoring.dashboard.enabled=true", "ConfigMap/bobbin-dashboard data", `panels`},
	} {
		object, path, _ := strings.Cut(c.field, " ")
		got := render(t, "--set", c.values).text(object, strings.Split(path, ".")...)
		if !strings.Contains(got, c.want) || c.want == "null" && got != "null" {
			t.Errorf("with %q, %s is %s; want %s", c.values, c.field, got, c.want)
		}
	}
}

func TestBadValuesAreRefusedWithTheirName(t *testing.T) {
	for values, want := range map[string]string{
		"replicas=3":                   "replicas",
		"service.type=Public":          "/service/type",
		"relay.denyList={example.com}": "/relay/denyList",
		"relay.flags.listen=:1":        "relay.flags.listen: the chart sets this flag",
		"operator.enabled=false":       "set existingSecret",
		"tokens.required=true":         "set tokens.existingSecret",
		"backend.hooks={join}":         "needs backend.enabled",
		"relay.proxyProtocol=true":     "relay.trustedProxies",
		"service.nodePort=30000":       "needs service.type",
		"service.type=NodePort,service.nodePort=30000,service.splitUDP=true": "to one Service only",
		"sockety.enabled=true,sockety.port=6121":                             "TCP port 6121 is given to both game and sockety",
		"autoscaling.enabled=true,autoscaling.maxReplicas=2":                 "above autoscaling.maxReplicas",
		"autoscaling.enabled=true,relay.resources.requests=null":             "needs relay.resources.requests.cpu",
	} {
		if _, err := run("", template("--set", values)...); err == nil || !strings.Contains(strings.SplitN(err.Error(), "\n", 2)[1], want) {
			t.Errorf("%s: got %v, want %q", values, err, want)
		}
	}
}
