package messenger_test

import (
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/tokentest"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestAClientIsNoPeerBeforeItsTokenIfOneIsRequiredToConnect(t *testing.T) {
	c := start(t, tokentest.RequiredToConnect(t))
	bot := connect(t, c, 0, "bot", frame.Error, "note")
	bot.expectError(reason.TokenMissing)
	bot.write(message(frame.Token, "nonsense"), message("note", "not let in"))
	bot.expectError(reason.TokenInvalid)
	bot.expectError(reason.TokenInvalid)
	if peers := c.Nodes[0].Hub().PeerCount(); peers != 0 {
		t.Errorf("the node has %d peers", peers)
	}
	bot.write(message(frame.Token, tokentest.For(t, "user-1")), message("note", "in"))
	bot.expect(message("note", "in"))
}
