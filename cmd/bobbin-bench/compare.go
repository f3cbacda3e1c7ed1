package main

import (
	"bytes"
	"errors"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/internal/cli/bench"
)

func newCompareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compare",
		Short: "Run the same workloads against Bobbin and NATS on this machine",
		Long: `Run the same workloads against Bobbin and NATS, on one node and on three, and
Bobbin's variants: clusters against one node, TLS and scaling checks.
Each run has fresh servers on loopback. Needs Linux.`,
		Example: `  bobbin-bench compare --chart performance.svg
  bobbin-bench compare --only '^(match|flood)$' --rounds 1 -o json`,
		Args: cobra.NoArgs,
	}
	s := newSettings(cmd, 5*time.Second, "how long each run is measured")
	s.addServerFlags(cmd)
	cmd.Flags().StringVar(&s.NATS, "nats-server", "", "`path` of nats-server (default: built from tools/nats)")
	cmd.Flags().IntVar(&s.Rounds, "rounds", 3, "runs of each case, of which the median is reported")
	chart := cmd.Flags().String("chart", "", "draw the comparison in this SVG `file`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if s.Rounds < 1 {
			return errors.New("--rounds must be at least 1")
		}
		report, err := bench.Compare(cmd.Context(), s.Options)
		if err != nil {
			return err
		}
		if err := s.print(cmd, report); err != nil || *chart == "" {
			return err
		}
		var svg bytes.Buffer
		if err := report.WriteChart(&svg); err != nil {
			return err
		}
		return os.WriteFile(*chart, svg.Bytes(), 0o644)
	}
	return cmd
}
