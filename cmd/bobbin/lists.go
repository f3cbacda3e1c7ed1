package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/cli/adminview"
)

func newNodesCommand() *cobra.Command {
	var r remote
	cmd := &cobra.Command{Use: "nodes", Short: "List the cluster's nodes", Args: wantArguments(0, 0)}
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, _ []string) error {
		page, err := api.Nodes(ctx)
		if err != nil {
			return err
		}
		return printPage(cmd, &r, adminview.Nodes(), page, nil)
	})
}

func newChannelsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "channels [SEARCH]", Short: "List the channels that have members, or wait for some",
		Example: "  bobbin channels --sort peers --limit 10\n  bobbin channels --prefix match- -o json",
	}
	return listCommand(cmd, adminview.Channels(), (*adminv1.Client).Channels, "search", map[string]string{
		"prefix": "only names that start with this `text`",
		"node":   "only channels that the node with this `name` owns",
		"sort":   "`order`: name, or peers for the busiest first",
	})
}

func newPeersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "peers [CHANNEL]", Short: "List the peers, or those of one channel",
		Example: "  bobbin peers lobby\n  bobbin peers --search 203.0.113.",
	}
	return listCommand(cmd, adminview.Peers(), (*adminv1.Client).Peers, "channel", clientFilters())
}

func newDisconnectsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "disconnects [REASON]", Short: "List the latest disconnects, and why they happened",
		Example: "  bobbin disconnects --search Ann\n  bobbin disconnects slow_consumer",
	}
	return listCommand(cmd, adminview.Disconnects(), (*adminv1.Client).Disconnects, "reason", clientFilters())
}

func clientFilters() map[string]string {
	return map[string]string{
		"search":   "only peers with this `text` in their name or address, or as their id",
		"node":     "only peers of the node with this `name`",
		"protocol": "only peers of this `protocol`",
	}
}

// listCommand makes cmd print a list. Its optional argument becomes the query parameter
// named by argument, and each filter becomes a flag and a parameter of the same name.
func listCommand[T any](
	cmd *cobra.Command, table adminview.Table[T], list func(*adminv1.Client, context.Context, url.Values) (adminv1.Page[T], error),
	argument string, filters map[string]string,
) *cobra.Command {
	const maxLimit = 1000
	var r remote
	cmd.Args = wantArguments(0, 1)
	limit := cmd.Flags().Int("limit", 0, "most lines to list, up to 1000 (default: all)")
	for name, usage := range filters {
		cmd.Flags().String(name, "", usage)
	}
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, args []string) error {
		// An empty filter is usually an unset shell variable, and would list everything.
		if len(args) == 1 && args[0] == "" {
			return fmt.Errorf("the %s is empty; leave it out to list all", argument)
		}
		filter := map[string]string{argument: optional(args, 0)}
		for name := range filters {
			flag := cmd.Flag(name)
			if flag.Changed && flag.Value.String() == "" {
				return fmt.Errorf("--%s is empty; leave it out to list all", name)
			}
			filter[name] = flag.Value.String()
		}
		query := queryOf(filter)
		if *limit > maxLimit {
			return errors.New("--limit is at most 1000; leave it out to list all")
		}
		if *limit > 0 {
			query.Set("limit", strconv.Itoa(*limit))
		}
		page, err := list(api, ctx, query)
		if err != nil {
			return err
		}
		return printPage(cmd, &r, table, page, filter)
	})
}

func printPage[T any](cmd *cobra.Command, r *remote, table adminview.Table[T], page adminv1.Page[T], filter map[string]string) error {
	if r.wantsJSON() {
		return adminview.JSON(cmd.OutOrStdout(), page)
	}
	now := time.Now()
	err := table.Print(cmd.OutOrStdout(), page.Items, now)
	if len(page.Items) == 0 {
		fmt.Fprintln(cmd.ErrOrStderr(), adminview.NoMatch(cmd.Name(), filter))
	}
	for _, caveat := range adminview.Caveats(page, now) {
		fmt.Fprintln(cmd.ErrOrStderr(), caveat)
	}
	return err
}

func newWatchCommand() *cobra.Command {
	var r remote
	cmd := &cobra.Command{
		Use: "watch [PREFIX]", Short: "Print connects, joins, leaves and messages as they happen", Args: wantArguments(0, 1),
		Long:    "Print the whole cluster's events, or those of the channels whose names start with PREFIX.",
		Example: "  bobbin watch\n  bobbin watch --messages lobby",
	}
	messages := cmd.Flags().Bool("messages", false, "also print the messages in channels")
	state := cmd.Flags().Bool("state", false, "also print changes of properties, locks and masters")
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, args []string) error {
		feeds := "membership"
		if optional(args, 0) == "" {
			feeds += ",connections,server_messages"
		}
		if *messages {
			feeds += ",channel_messages"
		}
		if *state {
			feeds += ",channel_state"
		}
		return api.Watch(ctx, queryOf(map[string]string{"feeds": feeds, "prefix": optional(args, 0)}), func(e adminv1.Event) error {
			if r.wantsJSON() {
				return adminview.JSON(cmd.OutOrStdout(), e)
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), adminview.Event(e))
			return err
		})
	})
}
