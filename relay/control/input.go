package control

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	peerKeyDigits                 = 16
	maxReasonBytes, maxTopicBytes = 200, 255
	// relaySubchannel carries the relay's own notices to a peer, which no caller may forge.
	relaySubchannel = 255
)

// FormatPeerKey returns a key as both APIs spell it.
func FormatPeerKey(key channel.PeerKey) string {
	return fmt.Sprintf("%0*x", peerKeyDigits, uint64(key))
}

func parsePeerKey(text string) (channel.PeerKey, error) {
	key, err := strconv.ParseUint(text, 16, 64)
	if err != nil || len(text) != peerKeyDigits {
		return 0, reason.InvalidRequest.Because("the peer must be given by its key, %d hexadecimal digits, as lists and events have it", peerKeyDigits)
	}
	return channel.PeerKey(key), nil
}

// channelName returns the hub's name for a channel as lists show it. Lists convert Latin-1
// names to UTF-8, which can make a name too long or add control characters. Such a name
// is converted back, so that every listed channel can be acted on.
func channelName(listed string) (string, error) {
	refusal := channel.CheckName(listed)
	if refusal.IsZero() {
		return listed, nil
	}
	var latin1 []byte
	for _, r := range listed {
		latin1 = append(latin1, byte(r))
	}
	if name := string(latin1); channel.UTF8(name) == listed && channel.CheckName(name).IsZero() {
		return name, nil
	}
	return "", refusal.Code.Because("the channel: %s", refusal.Text)
}

// reasonFor validates the text that players will be given. An empty text becomes fallback.
func reasonFor(code reason.Code, text, fallback string) (reason.Reason, error) {
	switch {
	case len(text) > maxReasonBytes:
		return reason.Reason{}, reason.InvalidRequest.Because("the reason has %d bytes; the limit is %d", len(text), maxReasonBytes)
	case !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl):
		return reason.Reason{}, reason.InvalidRequest.Because("the reason must be one line of text, without control characters")
	}
	return reason.Reason{Code: code, Text: cmp.Or(text, fallback)}, nil
}

func checkMessage(m *relay.Message, toPeer bool, maxBytes int) error {
	switch {
	case len(m.Payload) > maxBytes:
		return reason.MessageTooLarge.Because("the message has %d bytes; the limit is %d", len(m.Payload), maxBytes)
	case len(m.Topic) > maxTopicBytes:
		return reason.InvalidRequest.Because("the topic has %d bytes; the limit is %d", len(m.Topic), maxTopicBytes)
	case toPeer && (m.Subchannel == relaySubchannel || new(channel.Rules).Subchannel(m.Topic) == relaySubchannel):
		return reason.InvalidRequest.Because("subchannel %d of messages to a peer belongs to the relay", relaySubchannel)
	case m.Kind == relay.Object && (!json.Valid(m.Payload) || !utf8.Valid(m.Payload)):
		return reason.InvalidRequest.Because("the object is not valid JSON")
	}
	return nil
}
