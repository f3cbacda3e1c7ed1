// Bobbin-bench measures Bobbin: beside NATS, while its nodes fail, and as deployed.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := newRootCommand().ExecuteContext(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bobbin-bench:", strings.TrimSpace(err.Error()))
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "bobbin-bench",
		Short: "Measure Bobbin",
		Long: `Measure Bobbin with simulated players, checking every delivery. Progress goes to
standard error. The exit status is 1 if a reliable message was lost, doubled,
reordered or altered; a missed goal is only reported.`,
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
	})
	root.AddCommand(newCompareCommand(), newFailoverCommand(), newChannelsCommand(), newLoadCommand())
	return root
}
