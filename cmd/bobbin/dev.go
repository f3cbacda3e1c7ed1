package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/bobbin-relay/bobbin/internal/cli/dev"
	"github.com/bobbin-relay/bobbin/internal/cpulimit"
	"github.com/bobbin-relay/bobbin/internal/logging"
	"github.com/bobbin-relay/bobbin/internal/node"
)

func newDevCommand() *cobra.Command {
	options := dev.Options{Nodes: 3, Port: 6121, AdminPort: 9121, DemoPort: 6120, Gather: true, Base: node.DefaultConfig()}
	options.Base.Version = currentVersion()
	options.Base.DrainTimeout = time.Second // short, because someone is watching
	logFormat, logLevel := "text", slog.LevelWarn
	var cpuRequest *int
	cmd := &cobra.Command{
		Use:   "dev",
		Short: "Run a three-node cluster on this machine",
		Long: `Run real nodes on loopback, with a generated secret and a demo page.

While it runs, type "drain 2", "crash 2" or "start 2" to see what becomes of a
channel when a node goes away and comes back.

It takes the flags of "bobbin serve", except those that set a node's name, its game
and admin addresses and its place in the cluster. A flag such as --backend-listen
gives the first node's address, and the others' ports follow in steps of 10.`,
		Example: `  bobbin dev
  bobbin dev --gather=false
  bobbin dev --port 7000 --channels config/samples
  bobbin dev --backend-listen :9122 --token-key-file token-key --require-token`,
		Args: wantArguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			log, flush, err := logging.New(cmd.ErrOrStderr(), logFormat, logLevel)
			if err != nil {
				return err
			}
			defer flush()
			cpulimit.SetFromRequest(*cpuRequest)
			options.Base.Logger, options.Program = log, invocation()
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
			defer stop()
			return dev.Run(ctx, options, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.IntVar(&options.Nodes, "nodes", options.Nodes, "how many nodes to run")
	flags.IntVar(&options.Port, "port", options.Port, "game port of the first node; the others follow it (0: any free ones)")
	flags.IntVar(&options.AdminPort, "admin-port", options.AdminPort, "admin port of the first node; the others follow in steps of 10 (0: any free ones)")
	flags.IntVar(&options.DemoPort, "demo-port", options.DemoPort, "port of the demo page")
	flags.BoolVar(&options.Gather, "gather", options.Gather, "move the players of a busy channel to one node; false leaves them where they connected")
	flags.TextVar(&logLevel, "log-level", logLevel, "least `level` to log: debug, info, warn or error")
	flags.StringVar(&logFormat, "log-format", logFormat, "`format` of the log: text or json")
	cpuRequest = addCPURequestFlag(flags)
	addServeFlags(cmd, &options.Base)
	return cmd
}

// fromServe is the annotation of a flag that `bobbin dev` shares with `bobbin serve`.
const fromServe = "from-serve"

// addServeFlags gives cmd the flags of a node, except those that differ between its nodes.
func addServeFlags(cmd *cobra.Command, config *node.Config) {
	// Each flag that is left out has the advice for one who gives it.
	const ownCluster = "use bobbin serve for a cluster of your own"
	perNode := map[string]string{
		"listen": "use --port", "admin-listen": "use --admin-port", "public-address": "use --gather",
		"gossip-listen": ownCluster, "link-listen": ownCluster, "join": ownCluster,
		"cluster-secret-file": ownCluster, "node-name": ownCluster, "advertise-ip": ownCluster,
	}
	all := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	all.SortFlags = false
	addNodeFlags(all, config)
	all.VisitAll(func(f *pflag.Flag) {
		if perNode[f.Name] == "" {
			f.Annotations = map[string][]string{fromServe: nil}
			cmd.Flags().AddFlag(f)
		}
	})
	cmd.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok && perNode[unknown.GetSpecifiedName()] != "" {
			name := unknown.GetSpecifiedName()
			return fmt.Errorf("bobbin dev sets --%s for each node itself; %s", name, perNode[name])
		}
		return cmd.Parent().FlagErrorFunc()(cmd, err)
	})
}

// invocation returns what the user typed to start the program. `go run` hides that behind a path in its cache.
func invocation() string {
	if _, err := os.Stat("cmd/bobbin"); err == nil && filepath.IsAbs(os.Args[0]) {
		return "go run ./cmd/bobbin"
	}
	return os.Args[0]
}
