package main

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/internal/cli/bench"
)

func newFailoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "failover",
		Short: "Drain, add, kill, freeze and saturate nodes under load",
		Long: `Drain, add, kill, freeze and saturate the nodes of a cluster of three on loopback,
and report what the players on the surviving nodes saw. The scenarios named resume-*
have resumable players behind one balancer and count all of them, or measure what such
players cost the nodes. Needs Linux.`,
		Example: `  bobbin-bench failover
  bobbin-bench failover --only 'drain|freeze'
  bobbin-bench failover --only '^resume'`,
		Args: cobra.NoArgs,
	}
	s := newSettings(cmd, 2*time.Minute, "how long the saturation lasts")
	s.addServerFlags(cmd)
	flags := cmd.Flags()
	flags.IntVar(&s.Resume.Rooms, "rooms", 12, "channels of resumable players")
	flags.IntVar(&s.Resume.Members, "members", 4, "resumable players in each channel")
	flags.Float64Var(&s.Resume.Rate, "rate", 20, "messages per resumable player and second")
	flags.IntVar(&s.Resume.Crowd, "crowd", 5000, "players in resume-crowd and resume-memory")
	flags.DurationVar(&s.Resume.CostDuration, "cost-duration", 4*time.Second, "how long each run of resume-cpu and resume-memory is measured")
	flags.IntVar(&s.Rounds, "rounds", 3, "runs of resume-cpu and resume-memory, of which the median is reported")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if s.Rounds < 1 {
			return errors.New("--rounds must be at least 1")
		}
		if err := s.Resume.Check(); err != nil {
			return err
		}
		report, err := bench.RunFailovers(cmd.Context(), s.Options)
		if err != nil {
			return err
		}
		return s.print(cmd, report)
	}
	return cmd
}
