package main

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/internal/cli/bench"
)

func newChannelsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "channels",
		Short: "Measure quick match, property writes and filtered lists",
		Long: `Measure quick match, property writes and filtered lists on a cluster of three on
loopback. The exit status is also 1 if a room was overfull or a player got no seat.
Needs Linux.`,
		Example: `  bobbin-bench channels
  bobbin-bench channels --only '^match-rush' --players 400`,
		Args: cobra.NoArgs,
	}
	s := newSettings(cmd, 4*time.Second, "how long each cost is measured")
	s.addServerFlags(cmd)
	var sizes bench.ChannelOptions
	flags := cmd.Flags()
	flags.IntVar(&sizes.Players, "players", 2000, "players who ask for a match at once")
	flags.IntVar(&sizes.Rooms, "rooms", 25, "rooms of 4 in property-write")
	flags.IntVar(&sizes.Channels, "channels", 50000, "channels in filtered-list, and in the larger pool of match-10x-pool")
	flags.IntVar(&s.Rounds, "rounds", 3, "measurements of each cost, of which the median is reported")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if s.Rounds < 1 {
			return errors.New("--rounds must be at least 1")
		}
		if err := sizes.Check(); err != nil {
			return err
		}
		report, err := bench.RunChannels(cmd.Context(), s.Options, sizes)
		if err != nil {
			return err
		}
		return s.print(cmd, report)
	}
	return cmd
}
