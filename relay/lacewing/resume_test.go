package lacewing

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport/transporttest"
)

// greet returns a connection that has asked for resumption.
func (r *rig) greet() *transporttest.Conn {
	conn := transporttest.NewConn()
	conn.Attach(r.openStream)
	conn.Send(slices.Concat([]byte{0}, frame(`a0 "Bobbin test +resume"`)))
	return conn
}

// seatNotices holds what the session and seat notices in some output say.
type seatNotices struct {
	Ticket, Seat, Mark string
	Channel            int
}

// readOutput fails the test unless the output is whole frames, with valid JSON in each notice.
func readOutput(t *testing.T, output []byte) (notices seatNotices) {
	t.Helper()
	for len(output) > 0 {
		got, length, err := codec.NextFrame(output, 1<<20)
		if length == 0 {
			t.Fatalf("the output ends in % x: %v", output, err)
		}
		if text, onRelaySubchannel := bytes.CutPrefix(got.Body, []byte{0xff}); got.Type == 0x10 && onRelaySubchannel {
			if err := json.Unmarshal(text, &notices); err != nil {
				t.Fatalf("the notice %q: %v", text, err)
			}
		}
		output = output[length:]
	}
	return notices
}

// Whatever is asked, in a session or in place of Connect, there is no panic and
// no second session, and only the ticket takes the session from its connection.
func FuzzRequest(f *testing.F) {
	for _, seed := range []string{
		`{"request":"resume","ticket":"TICKET","attempt":1,"seats":[{"seat":"SEAT","mark":"MARK"}]}`,
		`{"request":"resume","ticket":"TICKET","attempt":65535,"seats":[{"seat":"SEAT"},{"seat":"aGFsbA"}]}`,
		`{"request":"resume","ticket":"TICKET","attempt":1,"seats":[{"seat":"SEAT","mark":"MARK","count":18446744073709551615}]}`,
		`{"request":"resume","ticket":"TICKET","attempt":1,"seats":[{"seat":"SEAT","mark":"MARK","sent":18446744073709551615,"taken":9}]}`,
		`{"request":"resume","ticket":"AAAA","attempt":-1,"seats":[null]}`,
		`{"request":"ack","channel":CHANNEL,"mark":"MARK"}`,
		`{"request":"ack","channel":CHANNEL,"mark":"MARKMARK"}`,
		`{"request":"ack","channel":CHANNEL}`,
		`{"request":"goodbye"}`,
		`{"request":["\ud800"]}`,
		`{`,
	} {
		f.Add(seed, false)
		f.Add(seed, true)
	}
	f.Fuzz(func(t *testing.T, request string, inSession bool) {
		r := newRig(t, relay.Limits{ResumeBytes: 1 << 10})
		witness, holder := r.join("witness", nil), r.greet()
		holder.Send(slices.Concat(codec.ConnectFrame(), frame(`00 01 "Ann"`), frame(`00 02 00 "Room"`)))
		given := readOutput(t, holder.Take())
		if given.Ticket == "" || given.Mark == "" {
			t.Fatalf("the session has no seat: %+v", given)
		}
		filled := strings.NewReplacer("TICKET", given.Ticket, "SEAT", given.Seat, "MARK", given.Mark, "CHANNEL", strconv.Itoa(given.Channel)).Replace(request)
		asker := holder
		if !inSession {
			asker = r.greet()
		}
		witness.Take()
		asker.Send(lacewingtest.Framed(append([]byte{0x10, 0xff}, filled...)))

		output := asker.Take()
		readOutput(t, output)
		if bytes.Contains(output, []byte(`"code":"`+reason.InternalError)) || r.hub.PeerCount() > 2 {
			t.Fatalf("%d peers are connected, and the answer is %q", r.hub.PeerCount(), output)
		}
		if inSession || strings.Contains(request, "TICKET") {
			return
		}
		holder.Send(frame(`20 00 %v "still here"`, lacewingtest.ID(given.Channel)))
		if heard := witness.Take(); !bytes.HasSuffix(heard, []byte("still here")) || heard[0] != 0x20 {
			t.Fatalf("after a request without the ticket, the witness heard %q", heard)
		}
	})
}
