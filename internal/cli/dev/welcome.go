package dev

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/bobbin-relay/bobbin/internal/cli/demo"
)

func printWelcome(out io.Writer, nodes *fleet, page, program string) {
	fmt.Fprint(out, "Bobbin is running.\n\n")
	printAddresses(out, nodes.members)
	fmt.Fprint(out, "\nTry next:\n")
	base := nodes.members[0].config
	tokenFlag := ""
	if base.RequireToken || base.Tokens.RequiredToConnect {
		fmt.Fprintln(out, "  Players need a token, so the demo page cannot join.")
		tokenFlag = fmt.Sprintf(` --token "$(%s token --token-key-file KEY_FILE lobby)"`, program)
	} else {
		fmt.Fprintf(out, "  Play a game at http://%s%s in two windows.\n", page, demo.ArenaPath)
		fmt.Fprintf(out, "  Open http://%s in two tabs, to see which node each is on.\n", page)
	}
	fmt.Fprintln(out, "  In two other terminals:")
	// The suggested chats avoid the first node, because the text suggests stopping it.
	last := len(nodes.members) - 1
	for _, index := range []int{min(1, last), last} {
		fmt.Fprintf(out, "    %s chat %s lobby%s\n", program, nodes.members[index].config.Listen, tokenFlag)
	}
	fmt.Fprint(out, `  Type "drain 1", "crash 1" or "start 1" here, and watch the channel go on.
`)
	if nodes.gather {
		fmt.Fprintln(out, "\nThe players of a busy channel gather on one node. --gather=false leaves them spread out.")
	}
	fmt.Fprintln(out, "\nCtrl-C stops it.")
}

func printAddresses(out io.Writer, members []member) {
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprint(table, "  NODE\tGAME (TCP, UDP, WebSocket)\tDASHBOARD")
	for _, l := range optionalListeners(&members[0].config) {
		fmt.Fprint(table, "\t", strings.ToUpper(l.name))
	}
	fmt.Fprintln(table)
	for _, m := range members {
		fmt.Fprintf(table, "  %s\t%s\thttp://%s", m.config.Cluster.NodeName, m.config.Listen, m.config.Admin.Listen)
		for _, l := range optionalListeners(&m.config) {
			fmt.Fprint(table, "\t", *l.addr)
		}
		fmt.Fprintln(table)
	}
	table.Flush()
}
