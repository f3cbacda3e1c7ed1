package main

import (
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/internal/cli/dev"
	"github.com/bobbin-relay/bobbin/internal/logging"
	"github.com/bobbin-relay/bobbin/internal/node"
)

func newDevCommand() *cobra.Command {
	options := dev.Options{Nodes: 3, Port: 6121, AdminPort: 9121, DemoPort: 6120, Base: node.DefaultConfig()}
	options.Base.Version = currentVersion()
	logLevel := slog.LevelWarn
	cmd := &cobra.Command{
		Use:   "dev",
		Short: "Run a three-node cluster on this machine",
		Long: `Run real nodes on loopback, with a generated secret and a demo page.

While it runs, type "drain 2", "crash 2" or "start 2" to see what becomes of a
channel when a node goes away and comes back.`,
		Example: `  bobbin dev
  bobbin dev --port 7000 --channels config/samples`,
		Args: wantArguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			log, flush, err := logging.New(cmd.ErrOrStderr(), "text", logLevel)
			if err != nil {
				return err
			}
			defer flush()
			options.Base.Logger, options.Program = log, invocation()
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			return dev.Run(ctx, options, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&options.Nodes, "nodes", options.Nodes, "how many nodes to run")
	flags.IntVar(&options.Port, "port", options.Port, "game port of the first node; the others follow it (0: any free ones)")
	flags.IntVar(&options.AdminPort, "admin-port", options.AdminPort, "admin port of the first node; the others follow in steps of 10 (0: any free ones)")
	flags.IntVar(&options.DemoPort, "demo-port", options.DemoPort, "port of the demo page")
	flags.TextVar(&logLevel, "log-level", logLevel, "least `level` to log: debug, info, warn or error")
	addPolicyFlags(flags, &options.Base)
	return cmd
}

// invocation returns what the user typed to start the program. `go run` hides that behind a path in its cache.
func invocation() string {
	if _, err := os.Stat("cmd/bobbin"); err == nil && filepath.IsAbs(os.Args[0]) {
		return "go run ./cmd/bobbin"
	}
	return os.Args[0]
}
