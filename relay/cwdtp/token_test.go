package cwdtp_test

import (
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/tokentest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestTheURLBringsTheTokenIfOneIsRequiredToConnect(t *testing.T) {
	c := start(t, tokentest.RequiredToConnect(t))
	dialWithHello(t, c, 0, "name=Ann").expectClose(reason.TokenMissing, "")
	connect(t, c, 0, "channel=room&token="+tokentest.For(t, "user-1")).joined()
}
