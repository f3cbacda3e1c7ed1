package mixed

import (
	"context"
	"encoding/json"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/cwdtptest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/messenger/messengertest"
	"github.com/bobbin-relay/bobbin/relay/sockety/socketytest"
	"github.com/bobbin-relay/bobbin/relay/telehash/telehashtest"
)

// messengerChannel is the one channel that Messenger clients can be in.
const messengerChannel = "messenger"

// cancelPollAfter is long enough for a poll to reach its node.
const cancelPollAfter = 300 * time.Millisecond

// The kinds of message. A protocol that has no kinds receives bytes.
const text, binary, object, bytes = "text", "binary", "object", "bytes"

type message struct{ kind, payload string }

// A player is a client of any protocol, in one channel. One goroutine may say
// while another hears. Both fail through the player's clientTB.
type player struct {
	say  func(message)
	hear func() message
}

// addresses gives the listeners of one node.
type addresses func(listener string) string

// A kind is one of the seven kinds of client.
type kind struct {
	name string
	join func(tb *clientTB, at addresses, name, channel string) player
}

func kinds() []kind {
	return []kind{
		{"tcp", joinTCP},
		{"websocket", joinWebSocket},
		{"poll", joinPoll},
		{"cwdtp", joinCWDTP},
		{"messenger", joinMessenger},
		{"sockety", joinSockety},
		{"telehash", joinTelehash},
	}
}

func joinTCP(tb *clientTB, at addresses, name, channel string) player {
	kindOf := map[string]client.Kind{text: client.KindText, binary: client.KindBinary, object: client.KindJSON}
	nameOf := map[client.Kind]string{client.KindText: text, client.KindBinary: binary, client.KindJSON: object}
	c, ch := clienttest.Join(tb, at(node.GameListener), name, channel)
	return player{
		say: func(m message) {
			tb.check(ch.Send(tb.Context(), client.Message{Kind: kindOf[m.kind], Data: []byte(m.payload)}))
		},
		hear: func() message {
			m := clienttest.Message(tb, c)
			return message{nameOf[m.Kind], m.Text()}
		},
	}
}

// joinWebSocket speaks as a Bluewing client does. Bobbin's own clients ask for objects as they are.
func joinWebSocket(tb *clientTB, at addresses, name, channel string) player {
	typeOf := map[string]byte{text: 0x20, binary: 0x22, object: 0x50}
	nameOf := map[byte]string{0x20: text, 0x22: binary, 0x60: object}
	c := lacewingtest.DialWebSocket(tb, at(node.GameListener)).Connect()
	id := c.Join(name, channel)
	return player{
		say: func(m message) { c.Send("%02x 00 %v %x", typeOf[m.kind], id, m.payload) },
		hear: func() message {
			const headerBytes = 6 // type, subchannel, channel and peer
			for {
				if m := c.Next(); nameOf[m[0]] != "" {
					return message{nameOf[m[0]], string(m[headerBytes:])}
				}
			}
		},
	}
}

func joinPoll(tb *clientTB, at addresses, name, channel string) player {
	addr := at(node.GameListener)
	listener := lacewingtest.Init(tb, addr)
	id := listener.Join(name, channel)
	speaker, leaver := *listener, *listener // a Poller is for one goroutine
	tb.Cleanup(func() {
		// A long-poll client disconnects by cancelling a poll. It first leaves the channel,
		// since messages would otherwise answer the poll before it is cancelled.
		leaver.Send("[0,3,%d]", id)
		for status := 200; status == 200; {
			ctx, cancel := context.WithTimeout(context.Background(), cancelPollAfter)
			status, _, _ = lacewingtest.Post(ctx, addr, "/poll", url.Values{"id": {listener.Session}})
			cancel()
		}
	})
	channelMessage := regexp.MustCompile(`^\[6,\d+,\d+,\d+,(.*)\]$`)
	return player{
		say: func(m message) { speaker.Send("[5,0,%d,%s]", id, m.payload) },
		hear: func() message {
			for {
				if match := channelMessage.FindStringSubmatch(listener.Next()); match != nil {
					return message{object, match[1]}
				}
			}
		},
	}
}

// octets is how CWDTP spells binary data.
type octets struct {
	Binary   bool   `json:"binary"`
	Type     string `json:"type"`
	Contents []rune `json:"contents"`
}

func joinCWDTP(tb *clientTB, at addresses, name, channel string) player {
	c, err := cwdtptest.Dial(at(node.GameListener), channel, name)
	tb.check(err)
	tb.Cleanup(func() { c.Close() })
	return player{
		say: func(m message) {
			argument := map[string]any{
				text: m.payload, object: json.RawMessage(m.payload), binary: octets{true, "uint8array", []rune(m.payload)},
			}[m.kind]
			tb.check(c.Emit("say", argument))
		},
		hear: func() message {
			for {
				event, err := c.Receive()
				tb.check(err)
				var data [1]octets
				var words [1]string
				switch {
				case strings.HasPrefix(event.Name, "relay::"):
				case json.Unmarshal([]byte(event.Data), &words) == nil:
					return message{text, words[0]}
				case json.Unmarshal([]byte(event.Data), &data) == nil && data[0].Binary:
					return message{binary, string(data[0].Contents)}
				default:
					return message{object, event.Data[1 : len(event.Data)-1]}
				}
			}
		},
	}
}

func joinMessenger(tb *clientTB, at addresses, name, _ string) player {
	c, err := messengertest.Dial(at(node.MessengerListener), name)
	tb.check(err)
	tb.Cleanup(func() { c.Close() })
	tb.check(c.Listen("*"))
	_, err = c.Clients()
	tb.check(err)
	return player{
		say: func(m message) { tb.check(c.Send(name, []byte(m.payload))) },
		hear: func() message {
			for {
				m, err := c.Receive()
				tb.check(err)
				if m.Type != name && !strings.Contains(m.Type, ":") { // neither an echo nor the server's
					return message{bytes, string(m.Data)}
				}
			}
		},
	}
}

func joinSockety(tb *clientTB, at addresses, name, channel string) player {
	c := socketytest.Enter(tb, at(node.SocketyListener), name, channel)
	return player{
		say: func(m message) { c.Send("say", m.payload) },
		hear: func() message {
			for {
				if m := c.Receive(); !strings.HasPrefix(m.Action, "relay.") {
					return message{bytes, string(m.Payload)}
				}
			}
		},
	}
}

func joinTelehash(tb *clientTB, at addresses, name, channel string) player {
	setup := clienttest.Context(tb)
	c, err := telehashtest.Dial(setup, at(node.TelehashListener))
	tb.check(err)
	tb.Cleanup(c.Close)
	ch, err := c.Join(setup, telehashtest.Request{Channel: channel, Name: name})
	tb.check(err)
	return player{
		say: func(m message) { ch.Send(`{"kind":"`+m.kind+`"}`, []byte(m.payload)) },
		hear: func() message {
			ctx, cancel := context.WithTimeout(tb.Context(), clienttest.Patience)
			defer cancel()
			m, err := ch.Receive(ctx)
			tb.check(err)
			var app struct{ Kind string }
			tb.check(json.Unmarshal([]byte(m.App), &app))
			return message{app.Kind, string(m.Body)}
		},
	}
}
