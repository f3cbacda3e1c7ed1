package sockety

import (
	"encoding/json"

	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// The actions that the relay sends. All but messageNotice have JSON as their payload.
const (
	messageNotice = "relay.message"
	errorNotice   = "relay.error"
	abortedNotice = "relay.aborted"
	closingNotice = "relay.closing"
)

func encodeNotice(name string, body any) []byte {
	return appendJSON(nil, packet.Header{Action: name}, body)
}

func appendJSON(dst []byte, h packet.Header, body any) []byte {
	payload, _ := json.Marshal(body) // cannot fail for the types of package notice
	h.ID = packet.NewID()
	return packet.AppendWhole(dst, h, payload)
}
