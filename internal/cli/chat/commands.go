package chat

import (
	"context"
	"fmt"
	"strings"

	"github.com/bobbin-relay/bobbin/client"
)

const commandHelp = "/who, /list, /name NAME, /msg NAME TEXT, /quit; begin with // to send a slash"

// runCommand does what a person typed.
func (c *chat) runCommand(ctx context.Context, line string) error {
	if !strings.HasPrefix(line, "/") || strings.HasPrefix(line, "//") {
		return c.channel.Send(ctx, client.Text(c.options.Subchannel, strings.TrimPrefix(line, "/")))
	}
	command, rest, _ := strings.Cut(line, " ")
	switch command {
	case "/quit":
		return errQuit
	case "/who":
		c.console.note(formatPeers(c.channel.Peers()))
		return nil
	case "/list":
		return c.listChannels(ctx)
	case "/name":
		if err := c.client.SetName(ctx, strings.TrimSpace(rest)); err != nil {
			return err
		}
		c.console.note("you are now " + c.client.Name())
		return nil
	case "/msg":
		peer, text, found := findRecipient(c.channel.Peers(), rest)
		if !found {
			return fmt.Errorf("/msg needs a name and a text; %s", formatPeers(c.channel.Peers()))
		}
		return c.channel.SendTo(ctx, peer.ID, client.Text(c.options.Subchannel, text))
	}
	c.console.note("the commands are " + commandHelp)
	return nil
}

func (c *chat) listChannels(ctx context.Context) error {
	listings, err := c.client.List(ctx)
	for _, listing := range listings {
		c.console.note(fmt.Sprintf("%s (%d)", listing.Name, listing.Peers))
	}
	if err == nil && len(listings) == 0 {
		c.console.note("no channel is listed")
	}
	return err
}

// findRecipient takes the longest name that begins the line, since names may hold spaces.
func findRecipient(peers []client.Peer, line string) (recipient client.Peer, text string, found bool) {
	for _, peer := range peers {
		size := len(peer.Name) + 1
		if size < len(line) && strings.EqualFold(line[:size], peer.Name+" ") && len(peer.Name) >= len(recipient.Name) {
			recipient = peer
			text = line[size:]
			found = true
		}
	}
	return recipient, text, found
}
