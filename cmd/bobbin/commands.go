package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

func commands() []*cobra.Command {
	return []*cobra.Command{
		newServeCommand(),

		newDevCommand(),
		newChatCommand(),
		newDoctorCommand(),

		newNodesCommand(),
		newChannelsCommand(),
		newDescribeCommand(),
		newPeersCommand(),
		newDisconnectsCommand(),
		newWatchCommand(),
		newSendCommand(),
		newKickCommand(),
		newCloseCommand(),
		newCreateCommand(),
		newSetCommand(),
		newLockCommand("lock", "Refuse further joins to a channel", true),
		newLockCommand("unlock", "Admit joins to a channel again", false),
		newMakeMasterCommand(),

		newTokenCommand(),
		newValidateCommand(),
		newTelehashKeyCommand(),

		newVersionCommand(),
	}
}

// wantArguments names a command's arguments when their count is wrong.
func wantArguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) >= least && len(args) <= most {
			return nil
		}
		name, wanted, _ := strings.Cut(cmd.Use, " ")
		return fmt.Errorf("%s takes %s (see %s --help)", name, cmp.Or(wanted, "no arguments"), cmd.CommandPath())
	}
}
