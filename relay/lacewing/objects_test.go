package lacewing

import (
	"bytes"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/longpoll"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/transport"
	"github.com/bobbin-relay/bobbin/relay/transport/transporttest"
)

// blastObject reports whether an object in a datagram reaches a witness that has no UDP.
func (r *rig) blastObject(from, witness *member, text string) (arrived bool) {
	r.datagrams.receive(lacewingtest.Bytes("70 %v", from.id), from.Addr, netip.Addr{})
	r.datagrams.receive(lacewingtest.Bytes("50 %v 00 %v %x", from.id, from.room, text), from.Addr, netip.Addr{})
	return bytes.HasSuffix(witness.Take(), []byte(text))
}

func TestOnlyBobbinsClientsPutObjectsInDatagrams(t *testing.T) {
	r := newRig(t, relay.Limits{})
	witness := r.join("witness", nil)
	for implementation, want := range map[string]bool{"Bobbin Go": true, "Bluewing Linux b105": false, "other": false} {
		m := r.join(implementation, nil)
		m.Send(frame(`a0 "%s"`, implementation))
		if got := r.blastObject(m, witness, "[1]"); got != want {
			t.Errorf("an object from %s arrived: %t", implementation, got)
		}
	}
}

func TestInvalidObjectBlastsUseUpTheByteRateButStallNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, relay.Limits{MaxByteRate: 1000})
		witness, m := r.join("witness", nil), r.join("blaster", nil)
		m.Send(frame(`a0 "Bobbin Go"`))
		for range 10 {
			r.blastObject(m, witness, strings.Repeat("[", 500))
		}
		if r.blastObject(m, witness, "[1]") {
			t.Error("an object was checked beyond the rate")
		}
		m.Send(frame(`20 00 %v "sent"`, m.room))
		if !bytes.HasSuffix(witness.Take(), []byte("sent")) {
			t.Error("blasts held up the connection")
		}
		time.Sleep(time.Second)
		if !r.blastObject(m, witness, "[1]") {
			t.Error("the rate did not recover")
		}
	})
}

// A backend may greet a client before its implementation has come.
func TestObjectsAreTextWhileAClientMayBeBluewing(t *testing.T) {
	r := newRig(t, relay.Limits{})
	for _, c := range []struct {
		name  string
		sends []byte
		want  string
	}{
		{"nothing", nil, `10 04 00 "[1]"`},
		{"Bluewing and a name", slices.Concat(frame(`a0 "Bluewing iOS b105"`), frame(`00 01 "Ann"`)), `10 04 00 "[1]"`},
		{"another implementation", frame(`a0 "other"`), `50 04 00 "[1]"`},
		{"a name alone", frame(`00 01 "Ann"`), `50 04 00 "[1]"`},
	} {
		var handler *streamHandler
		conn := transporttest.NewConn()
		conn.Attach(func(conn transport.Conn) transport.Handler {
			handler = r.openStream(conn).(*streamHandler)
			return handler
		})
		conn.Send(slices.Concat([]byte{0}, codec.ConnectFrame(), c.sends))
		conn.Take()
		handler.Deliver(&relay.Delivery{To: relay.ToServer, Messages: []relay.Message{{Kind: relay.Object, Payload: []byte("[1]")}}})
		if got := conn.Take(); !bytes.Equal(got, lacewingtest.Bytes("%s", c.want)) {
			t.Errorf("after %s, the client got % x", c.name, got)
		}
	}
}

func TestANoticeStandsForAnObjectThatNoPollCanCarry(t *testing.T) {
	d := relay.Delivery{To: relay.ToChannel, Channel: relay.Channel{ID: 4}, From: &channel.Member{ID: 17}, Messages: []relay.Message{
		{Kind: relay.Object, Payload: bytes.Repeat([]byte("1"), longpoll.MaxBytes+1)},
		{Kind: relay.Object, Payload: []byte("2")},
	}}
	got := string(d.Encode(&newRig(t, relay.Limits{}).formats.withObjects[codec.JSON]).All())
	if !strings.HasPrefix(got, `[5,255,{"notice":"dropped","channel":4,"peer":17,"code":"message_too_large"`) || !strings.HasSuffix(got, `}],[6,0,4,17,2],`) {
		t.Errorf("got %.300s", got)
	}
}
