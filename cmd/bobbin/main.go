// Bobbin is a clustered relay for multiplayer games, and the tools that go with it.
package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/internal/cli/terminal"
	"github.com/bobbin-relay/bobbin/internal/memlimit"
)

func main() {
	memlimit.SetFromCgroup() // first: the defaults of flags follow from the limit
	if err := newRootCommand().Execute(); err != nil {
		// An error may quote a file or its name.
		for line := range strings.SplitSeq("bobbin: "+strings.TrimSpace(err.Error()), "\n") {
			fmt.Fprintln(os.Stderr, terminal.Safe(strings.ReplaceAll(line, "\t", "  ")))
		}
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "bobbin",
		Short: "A clustered relay for multiplayer games",
		Long: `Bobbin relays messages between the players of multiplayer games. Any node serves
any player, and a channel outlives the node that owned it.

Every flag is also an environment variable: --max-message-rate is BOBBIN_MAX_MESSAGE_RATE.`,
		Example: `  bobbin dev                         # three nodes on this machine
  bobbin chat 127.0.0.1:6121 lobby   # join a channel from the terminal`,
		Version:           currentVersion(),
		SilenceUsage:      true,
		SilenceErrors:     true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return completeFlags(cmd.Flags(), os.LookupEnv) },
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
	})
	root.AddCommand(commands()...)
	return root
}
