//go:build e2e

package chart

import (
	"strings"
	"testing"
)

func TestDirectAddressesReachThePod(t *testing.T) {
	t.Parallel()
	for values, wants := range map[string][]string{
		"relay.hostPort=443,tls.existingSecret=mine,relay.directAddresses={wss://$(NODE_NAME).play.example/game}": {
			`"--public-address=wss://$(NODE_NAME).play.example/game"`,
			`{"name":"NODE_NAME","valueFrom":{"fieldRef":{"fieldPath":"spec.nodeName"}}}`,
			`{"containerPort":6121,"hostPort":443,"name":"game","protocol":"TCP"}`,
			`{"containerPort":6121,"hostPort":443,"name":"game-udp","protocol":"UDP"}`,
			`"maxUnavailable":0`,
		},
		"relay.hostPort=6121,relay.maxUnavailable=1,relay.directAddresses={tcp://[$(NODE_IP)],ws://[$(NODE_IP)]:6121}": {
			`"--public-address=tcp://[$(NODE_IP)],ws://[$(NODE_IP)]:6121"`,
			`{"name":"NODE_IP","valueFrom":{"fieldRef":{"fieldPath":"status.hostIP"}}}`,
			`"maxUnavailable":1`,
		},
		"relay.directAddresses={wss://play.example/$(POD_NAME)}": {
			`"--public-address=wss://play.example/$(POD_NAME)"`,
			`"ports":[{"containerPort":6121,"name":"game","protocol":"TCP"},{"containerPort":9121`,
		},
		"relay.directAddresses={ws://$(HOST):80},relay.extraEnv[0].name=HOST,relay.extraEnv[0].value=a": {`"--public-address=ws://$(HOST):80"`},
	} {
		spec := render(t, "--set", values).text("Deployment/bobbin", "spec")
		for _, want := range wants {
			if !strings.Contains(spec, want) {
				t.Errorf("%s: no %s in\n%s", values, want, spec)
			}
		}
	}
	if spec := render(t).text("Deployment/bobbin", "spec"); strings.Contains(spec, "hostPort") || strings.Contains(spec, "public-address") {
		t.Errorf("they are on by default:\n%s", spec)
	}
}

func TestBadDirectAddressesAreRefused(t *testing.T) {
	t.Parallel()
	for values, want := range map[string]string{
		"{$(POD_IP):6121}":                                      "is not a tcp, tls, ws or wss URL",
		"{ws://$(POD_IP)/a\"b}":                                 "is not a tcp, tls, ws or wss URL",
		"{ws://$(POD_IP):65536}":                                "a port that is not from 1 to 65535",
		"{tcp://$(POD_IP)/game}":                                "has a path",
		"{ws://$(PODIP):6121}":                                  "has PODIP, which is not one of",
		"{ws://$(POD_IP):1,ws://$(POD_IP):2}":                   "is the second ws address",
		"{wss://$(POD_NAMESPACE).play.example}":                 "is the same for all pods",
		"{ws://$(NODE_IP):6121}":                                "needs relay.hostPort",
		"{ws://$(NODE_IP)},relay.hostPort=6121":                 "no URL in relay.directAddresses has that port",
		"{wss://$(NODE_NAME).example},relay.hostPort=443":       "needs tls.existingSecret",
		"{ws://$(NODE_IP)},relay.hostPort=65536":                "/relay/hostPort",
		"{ws://$(POD_IP)},relay.extraEnv[0].name=NODE_IP":       "the chart sets NODE_IP itself",
		"{ws://$(POD_IP)},relay.flags.public-address=ws://here": "the chart sets this flag",
	} {
		if _, err := run(t, template("--set", "relay.directAddresses="+values)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", values, err, want)
		}
	}
}
