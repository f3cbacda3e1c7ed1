package main

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/cli/adminview"
)

func newDescribeCommand() *cobra.Command {
	var r remote
	cmd := &cobra.Command{Use: "describe CHANNEL", Short: "Print a channel's rules, members and properties", Args: wantArguments(1, 1)}
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, args []string) error {
		state, err := api.Channel(ctx, args[0])
		if err != nil {
			return err
		}
		if r.wantsJSON() {
			return adminview.JSON(cmd.OutOrStdout(), state)
		}
		return adminview.Channel(cmd.OutOrStdout(), state)
	})
}

func newCreateCommand() *cobra.Command {
	var r remote
	var c adminv1.NewChannel
	cmd := &cobra.Command{
		Use: "create CHANNEL", Short: "Create a channel that waits for its members", Args: wantArguments(1, 1),
		Example: `  bobbin create final --max-peers 4 --wait 10m --properties '{"map":"ice"}' --listed map`,
	}
	flags := cmd.Flags()
	wait := flags.Duration("wait", time.Minute, "how long the channel lasts each time that it is empty, in whole seconds")
	properties := flags.String("properties", "", "the first properties, as a JSON `object`")
	flags.IntVar(&c.Rules.MaxPeers, "max-peers", 0, "most members (default: no limit)")
	flags.StringVar(&c.Rules.Master, "master", "oldest", "`rule` for the master: creator, oldest or none")
	flags.StringVar(&c.Rules.Writers, "writers", "members", "`who` may write the channel's properties: members, master or backend")
	flags.StringSliceVar(&c.Rules.Listed, "listed", nil, "`keys` of the properties that players' lists show")
	flags.BoolVar(&c.Rules.Hidden, "hidden", false, "leave the channel out of players' lists")
	flags.BoolVar(&c.Locked, "locked", false, "refuse joins until the channel is unlocked")
	flags.BoolVar(&c.AutoClose, "auto-close", false, "close the channel when its master leaves")
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, args []string) error {
		if *wait%time.Second != 0 {
			return errors.New("--wait must be whole seconds")
		}
		c.Channel = args[0]
		c.WaitSeconds = int(*wait / time.Second)
		c.Properties = []byte(*properties)
		return r.confirm(cmd, api.Create(ctx, c), adminv1.Action{Channel: c.Channel}, "created "+c.Channel)
	})
}

func newSetCommand() *cobra.Command {
	var r remote
	cmd := &cobra.Command{
		Use: "set CHANNEL CHANGES", Short: "Write a channel's or a member's properties", Args: wantArguments(2, 2),
		Long: "Write properties, all or none. CHANGES is a JSON object, in which null deletes a key.\n" + aboutPeers,
		Example: `  bobbin set final '{"round":2}' --expect '{"round":1}'
  bobbin set final --peer Ann '{"team":"red"}'`,
	}
	peer := cmd.Flags().String("peer", "", "write the properties of this `peer`")
	expect := cmd.Flags().String("expect", "", "JSON `object` with the values that keys must have, where null means absent")
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, args []string) (err error) {
		// An empty flag is usually an unset shell variable, and would change what the write does.
		if cmd.Flag("expect").Changed && *expect == "" {
			return errors.New("--expect is empty; leave it out to write in any case")
		}
		write := adminv1.PropertyWrite{Channel: args[0], Changes: []byte(args[1]), Expect: []byte(*expect)}
		sentence := "set the properties of " + write.Channel
		if cmd.Flag("peer").Changed {
			write.Peer, err = findPeer(ctx, api, *peer, write.Channel)
			if err != nil {
				return err
			}
			sentence = "set the properties of " + *peer + " in " + write.Channel
		}
		return r.confirm(cmd, api.SetProperties(ctx, write), adminv1.Action{Channel: write.Channel, Peer: write.Peer}, sentence)
	})
}

func newLockCommand(verb, short string, locked bool) *cobra.Command {
	var r remote
	cmd := &cobra.Command{Use: verb + " CHANNEL", Short: short, Args: wantArguments(1, 1)}
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, args []string) error {
		return r.confirm(cmd, api.SetLocked(ctx, args[0], locked), adminv1.Action{Channel: args[0]}, verb+"ed "+args[0])
	})
}

func newMakeMasterCommand() *cobra.Command {
	var r remote
	cmd := &cobra.Command{
		Use: "make-master PEER CHANNEL", Short: "Make a member the master of a channel", Args: wantArguments(2, 2),
		Long: "Make a member the master of CHANNEL.\n" + aboutPeers,
	}
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, args []string) error {
		channel := args[1]
		key, err := findPeer(ctx, api, args[0], channel)
		if err != nil {
			return err
		}
		return r.confirm(cmd, api.SetMaster(ctx, channel, key), adminv1.Action{Channel: channel, Peer: key}, args[0]+" is the master of "+channel)
	})
}
