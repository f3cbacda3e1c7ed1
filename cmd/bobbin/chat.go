package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/internal/cli/chat"
	"github.com/bobbin-relay/bobbin/internal/cli/terminal"
)

func newChatCommand() *cobra.Command {
	var options chat.Options
	var player playerFlags
	cmd := &cobra.Command{
		Use:   "chat ADDR CHANNEL",
		Short: "Join a channel from the terminal",
		Long: `Send each line of the input to a channel as text, and print what the others send.
In a pipe, messages go to standard output and all else to standard error.

` + relayAddressHelp,
		Example: `  bobbin chat 127.0.0.1:6121 lobby --name Ann
  echo "back in five minutes" | bobbin chat wss://relay.example lobby
  bobbin chat 127.0.0.1:6121 arena --all --follow </dev/null >arena.log`,
		Args: wantArguments(2, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := player.apply(&options.Client); err != nil {
				return err
			}
			options.Addr, options.Channel = args[0], args[1]
			options.Client.Name = cmp.Or(options.Client.Name, "guest-"+strings.ToLower(rand.Text()[:4]))
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			if err := chat.Run(ctx, options, cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()); err != nil {
				return errors.New(terminal.Safe(err.Error())) // It may quote the relay.
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Client.Name, "name", "", "`name` to go by (default: a guest name)")
	flags.Uint8Var(&options.Subchannel, "subchannel", 0, "`number` of the subchannel to send on and to show")
	flags.BoolVar(&options.All, "all", false, "show every subchannel")
	flags.BoolVar(&options.Follow, "follow", false, "keep printing after the input ends")
	player.add(flags)
	return cmd
}
