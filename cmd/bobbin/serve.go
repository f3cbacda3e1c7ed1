package main

import (
	"context"
	"log/slog"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/bobbin-relay/bobbin/internal/cpulimit"
	"github.com/bobbin-relay/bobbin/internal/logging"
	"github.com/bobbin-relay/bobbin/internal/memlimit"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/signals"
)

func newServeCommand() *cobra.Command {
	config := node.DefaultConfig()
	config.Version = currentVersion()
	logFormat, logLevel := "text", slog.LevelInfo
	var cpuRequest *int
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run one relay node",
		Long: `Run one relay node, alone or in a cluster. A limit of 0 is no limit.

SIGTERM or Ctrl-C drains the node: it hands its channels to the others and serves
its clients until they have left or --drain-timeout ends. A second signal ends it at once.
SIGHUP reloads its files.`,
		Example: `  # A lone node.
  bobbin serve

  # One node of a cluster. All nodes share the secret.
  head -c 32 /dev/urandom | base64 > cluster-secret
  bobbin serve --gossip-listen :7946 --link-listen :7947 \
      --cluster-secret-file cluster-secret --join relay-1.example.com`,
		Args: wantArguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			log, flush, err := logging.New(cmd.ErrOrStderr(), logFormat, logLevel)
			if err != nil {
				return err
			}
			defer flush()
			logging.CaptureLibraries(log)
			config.Logger = log
			cpulimit.SetFromRequest(*cpuRequest)
			return serve(cmd.Context(), config)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addNodeFlags(flags, &config)
	cpuRequest = addCPURequestFlag(flags)
	flags.StringVar(&logFormat, "log-format", logFormat, "`format` of the log: text or json")
	flags.TextVar(&logLevel, "log-level", logLevel, "least `level` to log: debug, info, warn or error")
	return cmd
}

func addCPURequestFlag(flags *pflag.FlagSet) *int {
	return flags.Int("cpu-request", 0, "whole `cores` to size threads and event loops for, unless GOMAXPROCS is set; 0 is all of the machine's")
}

func serve(ctx context.Context, config node.Config) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	requests := signals.Listen(ctx)
	n, err := node.Start(config)
	if err != nil {
		return err
	}
	go memlimit.Reserve(ctx, n.KernelBytes)
	go reloadOnRequest(ctx, n, requests.Reload)
	<-requests.Stop.Done()
	n.Drain(requests.Force)
	if requests.Force.Err() != nil {
		config.Logger.Warn("a second signal cut the drain short")
	}
	return nil
}

func reloadOnRequest(ctx context.Context, n *node.Node, requests <-chan struct{}) {
	for {
		select {
		case <-requests:
			n.Reload()
		case <-ctx.Done():
			return
		}
	}
}
