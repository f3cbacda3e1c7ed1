//go:build e2e

package chart

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

const (
	digest     = "sha256:0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"
	allObjects = "autoscaling.enabled=true,monitoring.serviceMonitor.enabled=true,monitoring.alerts.enabled=true,crds.install=true,existingSecret="
)

func TestTheChartRendersTheSameEveryTime(t *testing.T) {
	t.Parallel()
	mustRun(t, testCluster, "helm", "lint", "--strict", chart)
	for _, command := range [][]string{template(), template("--values", everything)} {
		once := mustRun(t, command...)
		if again := mustRun(t, command...); once != again {
			t.Errorf("%v differs from run to run", command)
		}
	}
}

func TestValuesReachTheObjects(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ values, field, want string }{
		{"", "Service/bobbin spec.externalTrafficPolicy", "null"},
		{"service.type=LoadBalancer", "Service/bobbin spec.externalTrafficPolicy", `"Local"`},
		{"service.splitUDP=true,service.annotations.a=b,service.udpAnnotations.c=d", "Service/bobbin-udp metadata.annotations", `{"a":"b","c":"d"}`},
		{"service.splitUDP=true", "Service/bobbin spec.ports", `[{"name":"game","port":6121,"protocol":"TCP","targetPort":6121}]`},
		{"image.repository=example/bobbin,image.tag=7", "Deployment/bobbin-operator spec", `"image":"example/bobbin:7"`},
		{"image.digest=" + digest, "Deployment/bobbin spec", `"image":"bobbin@` + digest},
		{"image.tag=7,image.digest=" + digest, "Pod/bobbin-test spec", `"image":"bobbin:7@` + digest},
		{"image.repository=localhost:5000/bobbin@sha256,image.tag=" + digest[7:], "Deployment/bobbin spec", `"image":"localhost:5000/bobbin@` + digest},
		{"autoscaling.enabled=true", "Deployment/bobbin spec", `"requests":{"cpu":1,"memory":"128Mi"}`},
		{"autoscaling.enabled=true,relay.resources.requests.cpu=200m", "Deployment/bobbin spec", `"requests":{"cpu":"200m","memory":"128Mi"}`},
		{"relay.resources.requests.cpu=null", "Deployment/bobbin spec", `"requests":{"memory":"128Mi"}`},
		{"relay.preStopSeconds=30", "Deployment/bobbin spec", `"preStop":{"sleep":{"seconds":30}}`},
		{"relay.preStopSeconds=30", "Deployment/bobbin spec.template.spec.terminationGracePeriodSeconds", "590"},
		{"relay.preStopSeconds=0", "Deployment/bobbin spec", `"imagePullPolicy":"IfNotPresent","livenessProbe"`},
		{"relay.minReadySeconds=15", "Deployment/bobbin spec.minReadySeconds", "15"},
		{"relay.linkInterval=0", "Deployment/bobbin spec", `"--link-interval=0"`},
		{"relay.resources.requests.cpu=4", "Deployment/bobbin spec", `{"name":"BOBBIN_CPU_REQUEST","valueFrom":{"resourceFieldRef":{"divisor":"1","resource":"requests.cpu"}}}`},
		{"relay.resumeWindow=0", "Deployment/bobbin spec", `"--resume-window=0"`},
		{"relay.resumeWindow=1m,relay.resumeBytes=2000000", "Deployment/bobbin spec", `"--resume-bytes=2000000","--resume-window=1m"`},
		{"relay.extraEnv[0].name=TZ,relay.extraEnv[0].value=UTC", "Deployment/bobbin spec", `{"name":"TZ","value":"UTC"}`},
		{"operator.extraEnv[0].name=TZ,operator.extraEnv[0].value=UTC", "Deployment/bobbin-operator spec", `{"name":"TZ","value":"UTC"}`},
		{"relay.serviceAccount.annotations.a=b", "ServiceAccount/bobbin-relay metadata.annotations", `{"a":"b"}`},
		{"operator.serviceAccount.annotations.a=b", "ServiceAccount/bobbin-operator metadata.annotations", `{"a":"b"}`},
		{"service.labels.a=b,commonLabels.a=c,service.splitUDP=true", "Service/bobbin-udp metadata.labels.a", `"b"`},
		{"service.ipFamilyPolicy=PreferDualStack,service.ipFamilies={IPv6,IPv4}", "Service/bobbin spec", `"ipFamilies":["IPv6","IPv4"],"ipFamilyPolicy":"PreferDualStack"`},
		{"service.ipFamilyPolicy=PreferDualStack,backend.enabled=true", "Service/bobbin-backend spec.ipFamilyPolicy", `"PreferDualStack"`},
		{"service.ipFamilyPolicy=PreferDualStack", "Service/bobbin-headless spec.ipFamilyPolicy", "null"},
		{"fullnameOverride=arena,service.publicAddress=wss://play.example", "Deployment/arena-operator spec", `"--service=arena","--players-address=wss://play.example"`},
		{"tls.existingSecret=mine", "Deployment/bobbin spec", `"/etc/bobbin/secret=bobbin,/etc/bobbin/tls=mine"`},
		{"tls.existingSecret=mine", "Role/bobbin-relay rules", `"resourceNames":["bobbin","mine"],"resources":["secrets"],"verbs":["get"]}`},
		{"nameOverride=relay", "Service/bobbin-relay kind", `"Service"`},
		{"relay.resources.limits.memory=1G", "Deployment/bobbin spec", `{"name":"GOMEMLIMIT","value":"900000000"}`},
		{"relay.resources.limits.memory=1.25Gi", "Deployment/bobbin spec", `{"name":"GOMEMLIMIT","value":"1207959552"}`},
		{"relay.resources=null,operator.resources=null", "Deployment/bobbin-operator spec.template.spec.containers", `"metadata.namespace"}}}],"image"`},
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

func (r rendering) deployment(t *testing.T, name string) (d appsv1.Deployment) {
	must(t, json.Unmarshal([]byte(r.text("Deployment/"+name)), &d))
	return d
}

// An upgrade needs room for the old pods, which drain, beside the new ones.
func TestTheDefaultsInstallAndUpgradeOnTwoCores(t *testing.T) {
	t.Parallel()
	const freeMillicores = 2000 - 750 // less what minikube's own pods request
	objects := render(t)
	var requested int64
	for _, name := range []string{"bobbin", "bobbin-operator"} {
		spec := objects.deployment(t, name).Spec
		requested += 2 * int64(*spec.Replicas) * spec.Template.Spec.Containers[0].Resources.Requests.Cpu().MilliValue()
	}
	if requested > freeMillicores {
		t.Errorf("an upgrade requests %dm of CPU, and %dm are free", requested, freeMillicores)
	}
}

func TestTheProductionValuesGiveEachRelayACore(t *testing.T) {
	t.Parallel()
	pod := render(t, "--values", chart+"/values-production.yaml").deployment(t, "bobbin").Spec.Template.Spec
	if cpu := pod.Containers[0].Resources.Requests.Cpu(); cpu.MilliValue() != 1000 {
		t.Errorf("a relay requests %v of CPU", cpu)
	}
	if grace := *pod.TerminationGracePeriodSeconds; grace > 600 {
		t.Errorf("a relay may take %d s to end, which the Cluster Autoscaler cuts short", grace)
	}
}

func TestResumptionIsLeftToTheRelayUnlessSet(t *testing.T) {
	t.Parallel()
	if spec := render(t).text("Deployment/bobbin", "spec"); strings.Contains(spec, "--resume-") {
		t.Errorf("the relay is given %s", spec)
	}
}

func TestAnOverrideReplacesTheReleaseInEveryName(t *testing.T) {
	t.Parallel()
	// What may keep the word: labels, paths, programs, metrics, the API group, the namespace's lease and the release itself.
	notNames := regexp.MustCompile(`"(app.kubernetes.io/\w+|helm.sh/chart|image)":"[^"]*"|/bobbin|bobbin[._]|--release=bobbin|` +
		`\["bobbin-operator"\],"resources":\["leases"\]|"name":"bobbin","rules"`)
	objects := render(t, "--values", everything, "--set", allObjects+",fullnameOverride=arena,crds.install=false")
	delete(objects["ConfigMap/arena-dashboard"], "data")
	for name := range objects {
		if text := notNames.ReplaceAllString(objects.text(name), ""); strings.Contains(text, "bobbin") {
			t.Errorf("%s still has the release's name: %s", name, text)
		}
	}
}

func TestCommonLabelsAreOnEverythingAndInNoSelector(t *testing.T) {
	t.Parallel()
	plain := render(t, "--values", everything, "--set", allObjects)
	labelled := render(t, "--values", everything, "--set", allObjects+`,commonLabels.owner=us,commonLabels.app\.kubernetes\.io/name=other`)
	for name, object := range labelled {
		paths := [][]string{{"metadata", "labels"}}
		if strings.HasPrefix(name, "Deployment/") {
			paths = append(paths, []string{"spec", "template", "metadata", "labels"})
		}
		for _, path := range paths {
			labels, _, _ := unstructured.NestedStringMap(object, path...)
			overridden := labels["app.kubernetes.io/name"] != "bobbin" && !strings.HasPrefix(name, "CustomResourceDefinition/")
			if labels["owner"] != "us" || overridden {
				t.Errorf("%s has the %v %v", name, path, labels)
			}
		}
		for _, selector := range []string{"selector", "podSelector"} {
			if got, want := labelled.text(name, "spec", selector), plain.text(name, "spec", selector); got != want {
				t.Errorf("%s selects %s, want %s", name, got, want)
			}
		}
	}
}
