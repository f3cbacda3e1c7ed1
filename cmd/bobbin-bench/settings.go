package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/internal/cli/bench"
)

// settings are the flags that the commands share.
type settings struct {
	bench.Options
	output, only string
}

func newSettings(cmd *cobra.Command, duration time.Duration, durationUsage string) *settings {
	s, flags := new(settings), cmd.Flags()
	flags.SortFlags = false
	flags.DurationVar(&s.Duration, "duration", duration, durationUsage)
	flags.DurationVar(&s.Warmup, "warmup", 2*time.Second, "how long the players play before that")
	flags.StringVarP(&s.output, "output", "o", "table", "`format` of the report: table or json")
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		s.Progress = cmd.ErrOrStderr()
		return s.check()
	}
	return s
}

// addServerFlags is for the commands that start their own servers.
func (s *settings) addServerFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&s.only, "only", "", "run only the cases whose names match this `regexp`")
	cmd.Flags().StringVar(&s.Bobbin, "bobbin", "", "`path` of the relay (default: built from the source tree around the working directory)")
}

func (s *settings) check() (err error) {
	switch {
	case s.output != "table" && s.output != "json":
		return fmt.Errorf("--output is table or json, not %q", s.output)
	case s.Duration <= 0 || s.Warmup < 0:
		return errors.New("--duration must be positive, and --warmup not negative")
	}
	s.Only, err = regexp.Compile(s.only)
	if err != nil {
		return fmt.Errorf("--only: %w", err)
	}
	return nil
}

// print fails, after printing, if the report shows a broken promise.
func (s *settings) print(cmd *cobra.Command, report *bench.Report) error {
	if s.output == "table" {
		return errors.Join(report.WriteTables(cmd.OutOrStdout()), report.Broken())
	}
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return errors.Join(encoder.Encode(report), report.Broken())
}
