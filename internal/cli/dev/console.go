package dev

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/bobbin-relay/bobbin/internal/node"
)

// runConsole carries out typed commands until ctx ends. It keeps running after the input ends.
func runConsole(ctx context.Context, nodes *fleet, in io.Reader, out io.Writer) {
	ignoreTerminalStop()
	lines := make(chan string)
	go func() {
		for scanner := bufio.NewScanner(in); scanner.Scan(); {
			select {
			case lines <- scanner.Text():
			case <-ctx.Done():
				return
			}
		}
	}()
	for {
		select {
		case <-ctx.Done():
			return
		case line := <-lines:
			if words := strings.Fields(line); len(words) > 0 {
				fmt.Fprintln(out, execute(ctx, nodes, words))
			}
		}
	}
}

func execute(ctx context.Context, nodes *fleet, words []string) string {
	usage := fmt.Sprintf("Type drain, crash or start, and a node's number from 1 to %d.", len(nodes.members))
	number, err := strconv.Atoi(strings.TrimPrefix(words[len(words)-1], "node-"))
	if err != nil || len(words) != 2 || number < 1 || number > len(nodes.members) {
		return usage
	}
	var outcome string
	switch words[0] {
	case "drain":
		outcome, err = "has drained", nodes.stop(number-1, func(n *node.Node) { n.Drain(ctx) })
	case "crash":
		outcome, err = "has crashed", nodes.stop(number-1, (*node.Node).Abort)
	case "start":
		outcome, err = "is ready", nodes.start(ctx, number-1)
	default:
		return usage
	}
	if err != nil {
		return fmt.Sprintf("Cannot %s node-%d: %v.", words[0], number, err)
	}
	return fmt.Sprintf("node-%d %s.", number, outcome)
}
