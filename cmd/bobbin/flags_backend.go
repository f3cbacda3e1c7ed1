package main

import (
	"github.com/spf13/pflag"

	"github.com/bobbin-relay/bobbin/internal/node"
)

func addBackendFlags(flags *pflag.FlagSet, config *node.Config) {
	c := &config.Backend
	flags.StringVar(&c.Listen, "backend-listen", c.Listen, "`address` for the gRPC API for game backends, customarily :9122 (default: off)")
	flags.StringVar(&c.TokenFile, "backend-token-file", c.TokenFile, "`file` with the tokens, one a line, that guard the backend API; required off loopback; reloaded on change")
	flags.StringVar(&c.TLSCertFile, "backend-tls-cert-file", c.TLSCertFile, "PEM `file` with the backend API's certificate; reloaded on change")
	flags.StringVar(&c.TLSKeyFile, "backend-tls-key-file", c.TLSKeyFile, "PEM `file` with that certificate's key")
	sizeVar(flags, &c.MaxBacklogBytes, "backend-max-backlog-bytes", "events that may wait for a backend before it is cut off")
	flags.StringSliceVar(&c.Hooks, "backend-hooks", c.Hooks, "`requests` that need a backend's approval: any of connect, name and join")
	flags.DurationVar(&c.HookTimeout, "backend-hook-timeout", c.HookTimeout, "how long a request waits for a backend's verdict")
	flags.BoolVar(&c.HookFailOpen, "backend-hook-fail-open", c.HookFailOpen, "approve the requests that no backend answers, in place of refusing them")
}
