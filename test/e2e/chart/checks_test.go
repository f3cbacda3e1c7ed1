//go:build e2e

package chart

import (
	"bufio"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"sigs.k8s.io/yaml"

	"github.com/bobbin-relay/bobbin/relay/transport"
)

func TestBadValuesAreRefusedWithTheirName(t *testing.T) {
	t.Parallel()
	for values, want := range map[string]string{
		"replicas=3":                   "replicas",
		"service.type=Public":          "/service/type",
		"relay.denyList={example.com}": `relay.denyList: "example.com" is not an IP address`,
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
		"relay.denyList={10.0.0.0/33}":                                       `relay.denyList: "10.0.0.0/33" is not`,
		"relay.trustedProxies={10.0.0.256}":                                  `relay.trustedProxies: "10.0.0.256" is not`,
		"relay.allowedOrigins={game.example}":                                `relay.allowedOrigins: "game.example" is not an origin`,
		"relay.flags.max-mesage-rate=5":                                      "relay.flags.max-mesage-rate: bobbin serve has no such flag",
		"relay.flags.idle-timeout=60":                                        `relay.flags.idle-timeout: "60" is not a duration`,
		"relay.flags.link-timeout=0.5s":                                      "relay.flags.link-timeout must be at least 600ms",
		"relay.flags.channels=/rules":                                        "relay.flags.channels",
		"relay.flags.messenger-log-file=/dev/stdout":                         "needs the flag messenger-listen",
		"relay.linkInterval=2":                                               `relay.linkInterval: "2" is not a duration`,
		"relay.linkInterval=1s":                                              "relay.linkInterval must be at most 50ms",
		"relay.resumeWindow=30":                                              `relay.resumeWindow: "30" is not a duration`,
		"relay.resumeBytes=lots":                                             `relay.resumeBytes: "lots" is not a size`,
		"relay.resumeBytes=1Mi,relay.flags.resume-bytes=2Mi":                 "the chart sets this flag",
		"relay.minReadySeconds=600":                                          "/relay/minReadySeconds",
		"relay.resources.limits.memory=512":                                  "relay.resources.limits.memory is 512 bytes",
		"relay.extraEnv[0].name=BOBBIN_IDLE_TIMEOUT":                         "give BOBBIN_IDLE_TIMEOUT in relay.flags",
		"relay.extraEnv[0].name=POD_IP":                                      "the chart sets POD_IP",
		"operator.extraEnv[0].name=GOMEMLIMIT":                               "follows from operator.resources.limits.memory",
		"messenger.enabled=true,messenger.channel=a\tb":                      "messenger.channel must be",
		"telehash.enabled=true,telehash.advertise={relay.example}":           `telehash.advertise: "relay.example" is not`,
		"telehash.enabled=true,telehash.advertise={relay.example:70000}":     `telehash.advertise: "relay.example:70000" is not`,
		"image.repository=example/bobbin:1.2":                                `"example/bobbin:1.2:dev" is not the name of an image`,
		"image.digest=abc":                                                   "/image/digest",
		"fullnameOverride=My.Game":                                           `"My.Game" cannot name the Services`,
		"podSecurityContext.runAsUser=0":                                     "runAsUser 0 cannot go with runAsNonRoot",
	} {
		if _, err := run(t, template("--set", values)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", values, err, want)
		}
	}
}

// agree checks that the chart refuses a value of relay exactly if the relay does.
func agree(t *testing.T, relay object, relayAccepts bool) {
	t.Helper()
	values, err := json.Marshal(relay)
	must(t, err)
	_, err = run(t, template("--set", "crds.install=false", "--set-json", `{"relay": `+string(values)+`}`)...)
	if (err == nil) != relayAccepts {
		t.Errorf("%s: the relay accepts it: %v; the chart says: %v", values, relayAccepts, err)
	}
}

func TestTheChartReadsNetworksAsTheRelayDoes(t *testing.T) {
	t.Parallel()
	for network := range strings.FieldsSeq(`
		0.0.0.0/0 255.255.255.255/32 10.0.0.1/8 10.0.0.0/33 10.0.0.0/08 10.0.0.0/ 010.0.0.1 256.0.0.1 10.0.0 10.0.0.1:80
		:: ::/0 ::1/128 ::1/129 2001:DB8::/32 1:2:3:4:5:6:7:8 1:2:3:4:5:6:7:: 1:2:3:4:5:6:7 1:2:3:4::5:6:7:8 1::2::3 12345:: :1
		::ffff:10.0.0.0/104 ::10.0.0.1 1:2:3:4:5:6:10.0.0.1 1:2:3:4:5:6:7:10.0.0.1 ::ffff:10.0.0.256`) {
		_, err := transport.ParseNetworks(network)
		agree(t, object{"denyList": []string{network}}, err == nil)
	}
}

func TestTheChartReadsOriginsAsTheRelayDoes(t *testing.T) {
	t.Parallel()
	for origin := range strings.FieldsSeq(`
		* null file:// https://game.example HTTPS://Game.Example/ https://*.game.example:8443 http://[::1]:80 capacitor://localhost
		game.example *.game.example https:// https://* https://a.*.example https://game.example/play https://game.example:port
		https://ann@game.example https://game.example?a`) {
		_, err := transport.ParseOrigins(origin)
		agree(t, object{"allowedOrigins": []string{origin}}, err == nil)
	}
}

// Each flag with a format is tried at zero, where the relay has most of its own rules. One of each type gets further values.
func TestTheChartReadsFlagsAsTheRelayDoes(t *testing.T) {
	t.Parallel()
	program := filepath.Join(t.TempDir(), "bobbin")
	mustRun(t, "go", "build", "-o", program, root+"/cmd/bobbin")
	table, err := os.ReadFile(chart + "/files/generated/flags.yaml")
	must(t, err)
	var types map[string]string
	must(t, yaml.Unmarshal(table, &types))

	samples := map[string]string{
		"channel-list":      "false T no",
		"max-message-rate":  "500 1_000 0x10 -1 1.5 1k",
		"max-message-bytes": "65536 1.5Mi 4MiB 64kb 0.5 -1 1Ti",
		"idle-timeout":      "1h30m .5s 60 -1s 1d",
		"link-interval":     "50ms 51ms",
		"link-timeout":      "599ms 0.6s",
		"udp-source-match":  "exact subnet any",
		"cwdtp-key-hash":    "ascii utf-16le",
	}
	given := render(t).text("Deployment/bobbin", "spec")
	for name, kind := range types {
		isFreeText := kind == "string" || kind == "stringSlice"
		if !isFreeText && kind != "bool" && !strings.Contains(given, "--"+name+"=") {
			samples[name] += " 0"
		}
	}
	for name, values := range samples {
		for value := range strings.FieldsSeq(values) {
			agree(t, object{"flags": object{name: value}}, starts(t, program, "--"+name+"="+value))
		}
	}
}

// starts reports whether a relay, with the listeners on that have rules for their flags, gets through its start.
func starts(t *testing.T, program, flag string) bool {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, "serve", "--log-format=json", "--listen=127.0.0.1:0", "--admin-listen=127.0.0.1:0",
		"--sockety-listen=127.0.0.1:0", "--backend-listen=127.0.0.1:0", "--backend-hooks=join", flag)
	log, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	started := false
	for lines := bufio.NewScanner(log); !started && lines.Scan(); {
		started = strings.Contains(lines.Text(), `"msg":"started"`)
	}
	must(t, ctx.Err())
	cancel()
	_ = cmd.Wait() // it was killed, or has refused the flag
	return started
}
