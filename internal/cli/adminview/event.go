package adminview

import (
	"fmt"
	"strings"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/cli/terminal"
)

const shownCharacters, shownBytes = 200, 32

// Event returns one line for an event.
func Event(e adminv1.Event) string {
	var parts []string
	if e.Channel != "" {
		parts = append(parts, "["+e.Channel+"]")
	}
	if e.Peer != nil || e.Message != nil {
		parts = append(parts, who(e.Peer))
	}
	switch {
	case (e.Type == "connected" || e.Type == "resumed") && e.Peer != nil:
		parts = append(parts, e.Peer.Protocol, "from", e.Peer.Address, "on", e.Peer.Node)
	case e.Recipient != nil:
		parts = append(parts, "to", who(e.Recipient))
	}
	if e.Message != nil {
		parts = append(parts, "on", e.Message.Topic+":", payload(e.Message))
	}
	if e.Change != nil {
		parts = append(parts, change(e.Change))
	}
	if e.Reason != "" {
		parts = append(parts, e.Reason+":")
	}
	line := fmt.Sprintf("%s  %-15s  %s %s", e.Time.Local().Format(time.TimeOnly), e.Type, strings.Join(parts, " "), e.Detail)
	return terminal.Safe(strings.TrimSpace(line))
}

func who(p *adminv1.Peer) string {
	if p == nil {
		return "(server)"
	}
	text := fmt.Sprintf("%s#%d", p.Name, p.ID)
	if p.Subject != "" {
		text += fmt.Sprintf(" (subject %q)", p.Subject)
	}
	return text
}

func change(c *adminv1.StateChange) string {
	switch {
	case c.Locked == nil:
		return "by " + who(c.Writer) + ": " + terminal.Clip(readable(c.Properties), shownCharacters)
	case *c.Locked:
		return "locked"
	}
	return "unlocked"
}

func payload(m *adminv1.Message) string {
	switch {
	case m.Text != nil:
		return terminal.Clip(*m.Text, shownCharacters)
	case m.Object != nil:
		return terminal.Clip(string(m.Object), shownCharacters)
	case m.Number != nil:
		return fmt.Sprint(*m.Number)
	}
	return fmt.Sprintf("%d bytes % x", len(m.Binary), m.Binary[:min(len(m.Binary), shownBytes)])
}
