package main

import (
	"github.com/spf13/pflag"

	"github.com/bobbin-relay/bobbin/internal/node"
)

func addTransportFlags(flags *pflag.FlagSet, config *node.Config) {
	c := &config.Transport
	sizeVar(flags, &c.MaxBacklogBytes, "max-backlog-bytes", "output that may wait for one client before it is dropped")
	sizeVar(flags, &c.MemoryBudget, "memory-budget", "waiting input and output of all clients; above it the worst are dropped (default: a quarter of GOMEMLIMIT, else 1GiB)")
	flags.Lookup("memory-budget").DefValue = ""
	sizeVar(flags, &c.ConnectionMemory, "connection-memory", "memory that client connections may cost, TLS included; above it newcomers are refused (default: about half of GOMEMLIMIT, else no limit)")
	flags.Lookup("connection-memory").DefValue = ""
	flags.IntVar(&c.MaxConnections, "max-connections", c.MaxConnections, "client connections of this node; lowered to what its peer ids and open files allow")
	flags.IntVar(&c.MaxConnectionsPerIP, "max-connections-per-ip", c.MaxConnectionsPerIP, "client connections of this node from one IPv4 address or IPv6 /64")
	flags.StringVar(&c.TLSCertFile, "tls-cert-file", c.TLSCertFile, "PEM `file` with a certificate chain; allows TLS beside plain connections; reloaded on change")
	flags.StringVar(&c.TLSKeyFile, "tls-key-file", c.TLSKeyFile, "PEM `file` with the certificate's private key")
	flags.StringSliceVar(&c.AllowedOrigins, "allowed-origins", c.AllowedOrigins, "`origins` of the pages that may use WebSocket and long polling, such as https://*.example.com or file:// (default: any)")
	flags.StringSliceVar(&c.TrustedProxies, "trusted-proxies", c.TrustedProxies, "`networks` whose X-Forwarded-For and PROXY headers are believed")
	flags.BoolVar(&c.ProxyProtocol, "proxy-protocol", c.ProxyProtocol, "require a PROXY header, version 1 or 2, on every connection from a trusted proxy")
	flags.StringVar(&c.DenyListFile, "deny-list-file", c.DenyListFile, "`file` with an address or network per line whose clients are refused; reloaded on change")
}
