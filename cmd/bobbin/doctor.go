package main

import (
	"context"
	"errors"
	"net/http"

	"github.com/spf13/cobra"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/cli/doctor"
)

func newDoctorCommand() *cobra.Command {
	var options doctor.Options
	var player playerFlags
	var origin string
	var direct bool
	admin := remote{output: "table"}
	cmd := &cobra.Command{
		Use:   "doctor ADDR",
		Short: "Check a relay from here, and say what is wrong",
		Long: `Connect over TCP, UDP and WebSocket, relay messages between those clients, and
name the likely cause of whatever fails. The exit status is 1 if a check failed.

With --direct, it also gets each node's public addresses from the admin API, and
checks from here that they answer and lead to that node.

` + relayAddressHelp,
		Example: `  bobbin doctor relay.example:6121
  bobbin doctor wss://relay.example --origin https://game.example
  bobbin doctor relay.example --direct --admin 127.0.0.1:9121 --admin-token-file admin-token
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
			if direct {
				options.ListNodes = admin.listNodes
			}
			return doctor.Run(cmd.Context(), options, cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Channel, "channel", "", "`name` of the channel to relay in (default: a new, hidden one)")
	flags.StringVar(&options.Client.UDPAddr, "udp-address", "", "`HOST:PORT` for datagrams (default: that of the TCP connection)")
	flags.StringVar(&origin, "origin", "", "`URL` of the page that browsers would connect from")
	player.add(flags)
	flags.BoolVar(&direct, "direct", false, "also check the addresses at which players reach each node directly")
	flags.StringVar(&admin.address, "admin", "127.0.0.1:9121", "`address` or URL of any node's admin listener, for --direct")
	flags.StringVar(&admin.tokenFile, "admin-token-file", "", "`file` with the admin token, for --direct")
	return cmd
}

func (r *remote) listNodes(ctx context.Context) (adminv1.Page[adminv1.Node], error) {
	api, err := r.client()
	if err != nil {
		return adminv1.Page[adminv1.Node]{}, err
	}
	defer api.HTTP.CloseIdleConnections()
	page, err := api.Nodes(ctx)
	if err != nil {
		return page, errors.New(r.explain(err))
	}
	return page, nil
}
