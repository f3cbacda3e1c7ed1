package main

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/internal/cli/doctor"
)

func newDoctorCommand() *cobra.Command {
	var options doctor.Options
	var player playerFlags
	var origin string
	cmd := &cobra.Command{
		Use:   "doctor ADDR",
		Short: "Check a relay from here, and say what is wrong",
		Long: `Connect over TCP, UDP and WebSocket, relay messages between those clients, and
name the likely cause of whatever fails. The exit status is 1 if a check failed.

` + relayAddressHelp,
		Example: `  bobbin doctor relay.example:6121
  bobbin doctor wss://relay.example --origin https://game.example
  BOBBIN_TOKEN=$(cat token) bobbin doctor relay.example --channel lobby`,
		Args: wantArguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := player.apply(&options.Client); err != nil {
				return err
			}
			options.Addr = args[0]
			if origin != "" {
				options.Client.Header = http.Header{"Origin": {origin}}
			}
			return doctor.Run(cmd.Context(), options, cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Channel, "channel", "", "`name` of the channel to relay in (default: a new, hidden one)")
	flags.StringVar(&options.Client.UDPAddr, "udp-address", "", "`HOST:PORT` for datagrams (default: that of the TCP connection)")
	flags.StringVar(&origin, "origin", "", "`URL` of the page that browsers would connect from")
	player.add(flags)
	return cmd
}
