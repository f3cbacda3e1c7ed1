package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/internal/cli/terminal"
	"github.com/bobbin-relay/bobbin/relay/policy"
)

func newValidateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "validate FILE|FOLDER...",
		Short: "Check RelayChannel files and say what they mean",
		Long: `Check RelayChannels in YAML or JSON files by the rules of the Kubernetes resource,
and print what they mean. The files count as one set, as they do for serve --channels.
Objects of other kinds are passed over.`,
		Example: "  bobbin validate config/samples",
		Args: func(_ *cobra.Command, paths []string) error {
			if len(paths) == 0 {
				return errors.New("name at least one file or folder of RelayChannels")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, paths []string) error {
			declared, others, err := policy.ReadFiles(paths...)
			if err != nil {
				return fmt.Errorf("the RelayChannels are not valid:\n%w", err)
			}
			printDeclarations(cmd.OutOrStdout(), declared, others)
			return nil
		},
	}
}

func printDeclarations(out io.Writer, declared []policy.Declaration, others int) {
	for _, d := range declared {
		subject := "the channel"
		if d.Resource.Spec.Prefix {
			subject = "every channel that starts with"
		}
		fmt.Fprintf(out, "%s: %s: %s %q\n", terminal.Safe(d.Place), d.Resource.Name, subject, d.Resource.ChannelName())
		for _, rule := range explainRules(&d.Resource.Spec) {
			fmt.Fprintf(out, "  %s\n", rule)
		}
	}
	if len(declared) == 0 {
		fmt.Fprintln(out, "Found no RelayChannel: a relay with these files would enforce no rules.")
	} else {
		fmt.Fprintf(out, "Valid RelayChannels: %d\n", len(declared))
	}
	if others > 0 {
		fmt.Fprintf(out, "Objects of other kinds, passed over: %d\n", others)
	}
}

func explainRules(spec *v1alpha1.RelayChannelSpec) []string {
	var rules []string
	say := func(applies bool, format string, args ...any) {
		if applies {
			rules = append(rules, fmt.Sprintf(format, args...))
		}
	}
	say(spec.MaxPeers == 0, "any number of peers")
	say(spec.MaxPeers > 0, "peers: at most %d", spec.MaxPeers)
	say(spec.Hidden, "left out of channel lists")
	say(spec.Locked, "locked: nobody new gets in")
	say(spec.RequireToken, "only for holders of a token")
	say(len(spec.Protocols) > 0, "only for clients of %s", strings.NewReplacer("[", "", "]", "", " ", ", ").Replace(fmt.Sprint(spec.Protocols)))
	say(spec.Master == "", "master: as the channel's creator chooses; after a plain join, the first member, and nobody after it")
	say(spec.Master == v1alpha1.MasterCreator, "master: the first member, and nobody after it")
	say(spec.Master == v1alpha1.MasterOldest, "master: whoever has been there longest")
	say(spec.Master == v1alpha1.MasterNone, "no master")
	say(spec.CloseWhenMasterLeaves, "closes when the master leaves")
	say(spec.PropertyWriters == v1alpha1.PropertyWritersMembers, "properties: written by any member, or a backend")
	say(spec.PropertyWriters == v1alpha1.PropertyWritersMaster, "properties: written by the master, or a backend")
	say(spec.PropertyWriters == v1alpha1.PropertyWritersBackend, "properties: written only by a backend")
	if spec.MaxMessageBytes != nil {
		say(true, "bytes per message: at most %d", spec.MaxMessageBytes.Value())
	}
	say(spec.MessagesPerSecond > 0, "messages per peer and second: at most %d", spec.MessagesPerSecond)
	for _, topic := range slices.Sorted(maps.Keys(spec.Topics)) {
		say(true, "topic %q is subchannel %d", topic, spec.Topics[topic])
	}
	if seconds := spec.ResumeSeconds; seconds != nil {
		say(*seconds == 0, "no seat is held for a player who loses the connection")
		say(*seconds > 0, "a seat is held for at most %d s after its player loses the connection", *seconds)
	}
	say(spec.TTLSecondsAfterEmpty > 0, "on Kubernetes, deleted after standing empty for %d s", spec.TTLSecondsAfterEmpty)
	return rules
}
