package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/cli/adminview"
	"github.com/bobbin-relay/bobbin/internal/cli/terminal"
)

const aboutPeers = "PEER is a key, as `bobbin peers` shows it, or a name or an id that only one peer has."

func newKickCommand() *cobra.Command {
	var r remote
	cmd := &cobra.Command{
		Use: "kick PEER [CHANNEL]", Short: "Take a peer out of a channel, or off the relay", Args: wantArguments(1, 2),
		Long:    "Take a peer out of CHANNEL, or without one, end its connection and its session.\n" + aboutPeers,
		Example: "  bobbin kick Ann lobby\n  bobbin kick Ann --reason 'no bots, please'",
	}
	why := cmd.Flags().String("reason", "", "`text` that tells the player why")
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, args []string) error {
		channel := optional(args, 1)
		key, err := findPeer(ctx, api, args[0], channel)
		if err != nil {
			return err
		}
		done := adminv1.Action{Channel: channel, Peer: key, Reason: *why}
		if len(args) == 1 {
			return r.confirm(cmd, api.Disconnect(ctx, key, *why), done, "disconnected "+args[0])
		}
		return r.confirm(cmd, api.Kick(ctx, channel, key, *why), done, "kicked "+args[0]+" from "+channel)
	})
}

func newCloseCommand() *cobra.Command {
	var r remote
	cmd := &cobra.Command{Use: "close CHANNEL", Short: "Take all members out of a channel", Args: wantArguments(1, 1)}
	why := cmd.Flags().String("reason", "", "`text` that tells the players why")
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, args []string) error {
		return r.confirm(cmd, api.Close(ctx, args[0], *why), adminv1.Action{Channel: args[0], Reason: *why}, "closed "+args[0])
	})
}

func newSendCommand() *cobra.Command {
	var r remote
	var m adminv1.Message
	cmd := &cobra.Command{
		Use: "send {CHANNEL | --peer PEER} MESSAGE", Short: "Send a message from the server to a channel or a peer", Args: wantArguments(1, 2),
		Long: "Send a message from the server. A MESSAGE of - is read from standard input.\n" + aboutPeers,
		Example: `  bobbin send lobby 'Restart in five minutes'
  bobbin send --peer Ann --kind object --topic gift '{"coins":5}'`,
	}
	peer := cmd.Flags().String("peer", "", "send to this `peer` alone")
	kind := cmd.Flags().String("kind", "text", "`kind` of the message: text, number, binary or object")
	cmd.Flags().Uint8Var(&m.Subchannel, "subchannel", 0, "`number` from 0 to 255")
	cmd.Flags().StringVar(&m.Topic, "topic", "", "`name` in place of a subchannel")
	cmd.Flags().BoolVar(&m.Blast, "blast", false, "send unreliably")
	cmd.MarkFlagsMutuallyExclusive("subchannel", "topic")
	return r.bind(cmd, func(ctx context.Context, api *adminv1.Client, args []string) (err error) {
		if (*peer == "") != (len(args) == 2) {
			return errors.New("give a channel and a message, or --peer and a message")
		}
		if err := setPayload(&m, *kind, args[len(args)-1], cmd.InOrStdin()); err != nil {
			return err
		}
		var to adminv1.Action
		if *peer == "" {
			to.Channel = args[0]
		} else {
			to.Peer, err = findPeer(ctx, api, *peer, "")
			if err != nil {
				return err
			}
		}
		return r.confirm(cmd, api.Send(ctx, to.Channel, to.Peer, m), to, "sent to "+to.Channel+*peer)
	})
}

func setPayload(m *adminv1.Message, kind, text string, stdin io.Reader) error {
	if text == "-" {
		const maxBytes = 16 << 20
		all, err := io.ReadAll(io.LimitReader(stdin, maxBytes+1))
		if err != nil {
			return fmt.Errorf("read the message: %w", err)
		}
		if len(all) > maxBytes {
			return errors.New("the message is larger than 16 MiB")
		}
		text = string(all)
	}
	number, notNumber := strconv.ParseInt(strings.TrimSpace(text), 10, 32)
	switch {
	case kind == "binary":
		m.Binary = []byte(text)
	case !utf8.ValidString(text):
		return errors.New("the message is not UTF-8; send it with --kind binary")
	case kind == "text":
		m.Text = &text
	case kind == "number" && notNumber == nil:
		m.Number = new(int32(number))
	case kind == "number":
		return errors.New("the message is not a whole number of 32 bits")
	case kind == "object" && json.Valid([]byte(text)):
		m.Object = []byte(text)
	case kind == "object":
		return errors.New("the message is not valid JSON")
	default:
		return errors.New("--kind must be text, number, binary or object")
	}
	return nil
}

// findPeer resolves a key, a name or an id to one peer's key. If channel is set, it looks only there.
func findPeer(ctx context.Context, api *adminv1.Client, word, channel string) (string, error) {
	if regexp.MustCompile(`^[0-9a-f]{16}$`).MatchString(word) {
		return word, nil
	}
	if word == "" {
		return "", errors.New("the peer's name is empty")
	}
	filters := []string{"name"}
	if _, err := strconv.ParseUint(word, 10, 16); err == nil {
		filters = append(filters, "search")
	}
	var keys []string
	for _, filter := range filters {
		page, err := api.Peers(ctx, queryOf(map[string]string{filter: word, "channel": channel}))
		if err != nil {
			return "", err
		}
		if page.Incomplete {
			return "", errors.New("a node is silent, so a name or an id may stand for more than it seems; give the peer's key")
		}
		for _, p := range page.Items {
			if (filter == "name" || strconv.Itoa(int(p.ID)) == word) && !slices.Contains(keys, p.Key) {
				keys = append(keys, p.Key)
			}
		}
	}
	switch {
	case len(keys) == 1:
		return keys[0], nil
	case len(keys) > 1:
		return "", fmt.Errorf("%d peers go by %q; give the key of one, from `bobbin peers --search`", len(keys), word)
	case channel != "":
		return "", fmt.Errorf("no peer in %q goes by %q", channel, word)
	}
	return "", fmt.Errorf("no peer goes by %q", word)
}

// confirm prints what was done, unless it failed.
func (r *remote) confirm(cmd *cobra.Command, err error, done adminv1.Action, sentence string) error {
	if err != nil {
		return err
	}
	if r.wantsJSON() {
		return adminview.JSON(cmd.OutOrStdout(), done)
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), terminal.Safe(sentence))
	return err
}
