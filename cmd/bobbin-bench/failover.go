package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/internal/cli/bench"
)

func newFailoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "failover",
		Short: "Drain, add, kill, freeze and saturate nodes under load",
		Long: `Drain, add, kill, freeze and saturate the nodes of a cluster of three on loopback,
and report what the players on the surviving nodes saw. Needs Linux.`,
		Example: `  bobbin-bench failover
  bobbin-bench failover --only 'drain|freeze'`,
		Args: cobra.NoArgs,
	}
	s := newSettings(cmd, 2*time.Minute, "how long the saturation lasts")
	s.addServerFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		report, err := bench.RunFailovers(cmd.Context(), s.Options)
		if err != nil {
			return err
		}
		return s.print(cmd, report)
	}
	return cmd
}
