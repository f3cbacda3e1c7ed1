package transport_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
	"github.com/bobbin-relay/bobbin/relay/transport/transporttest"
)

const messageLimit = 300

// A recorder notes the messages of a connection in memory.
type recorder struct {
	*transporttest.Conn
	messages []string
	batches  []int
	refuse   bool // pause and consume nothing
}

func newRecorder() *recorder {
	r := &recorder{Conn: transporttest.NewConn()}
	r.Attach(func(c transport.Conn) transport.Handler {
		return transport.NewWebSocketHandler(c, transport.WebSocketProtocol{
			MaxMessageBytes: messageLimit,
			Open:            func(transport.WebSocketConn, *http.Request) transport.MessageHandler { return recording{r} },
		})
	})
	return r
}

type recording struct{ *recorder }

func (r recording) Receive(messages []transport.Message) int {
	r.batches = append(r.batches, len(messages))
	if r.refuse && len(messages) > 0 {
		r.Pause()
		return 0
	}
	for _, m := range messages {
		r.messages = append(r.messages, describe(m.Text, m.Payload))
	}
	return len(messages)
}

func (recording) Tick(time.Time)       {}
func (recording) Closed(reason.Reason) {}

func describe(text bool, payload []byte) string { return fmt.Sprintf("%t %s", text, payload) }

// finish returns all that the server has sent.
func (r *recorder) finish() string {
	r.Close(evicted)
	<-r.Done()
	return string(r.Take())
}

// conversation begins with the masked example of RFC 6455, section 5.7.
func conversation() (stream string, messages []string) {
	long := strings.Repeat("x", messageLimit)
	return "\x81\x85\x37\xfa\x21\x3d\x7f\x9f\x4d\x51\x58" + masked(ws.OpBinary, true, long) +
			masked(ws.OpText, false, "caf\xc3") + masked(ws.OpPing, true, "p") + masked(ws.OpContinuation, false, "") +
			masked(ws.OpPong, true, "") + masked(ws.OpContinuation, true, "\xa9") + masked(ws.OpBinary, true, ""),
		[]string{"true Hello", "false " + long, "true café", "false "}
}

func TestFramesSplitAtEveryByte(t *testing.T) {
	t.Parallel()
	stream, want := conversation()
	for cut := range len(stream) {
		r := newRecorder()
		r.Send([]byte(stream[:cut]))
		r.Send([]byte(stream[cut:]))
		if state := r.State(); !slices.Equal(r.messages, want) || state.Charged != 0 || string(r.Take()) != plain(ws.OpPong, "p") {
			t.Fatalf("cut at %d: got %q in state %+v", cut, r.messages, state)
		}
	}
}

func TestAMessageThatIsNotConsumedComesAgainUnchanged(t *testing.T) {
	t.Parallel()
	stream, want := conversation()
	for cut := range len(stream) {
		synctest.Test(t, func(t *testing.T) {
			r := newRecorder()
			r.Send([]byte(stream[:cut]))
			r.refuse = true
			r.Send([]byte(stream[cut:]))
			r.refuse = false
			r.Resume()
			synctest.Wait()
			if !slices.Equal(r.messages, want) {
				t.Fatalf("paused at %d: got %q", cut, r.messages)
			}
		})
	}
}

func TestAResumeReachesTheHandlerWhateverIsHeld(t *testing.T) {
	t.Parallel()
	for _, held := range []string{"", "\x81", masked(ws.OpPing, true, ""), masked(ws.OpPong, true, ""), masked(ws.OpText, false, "a")} {
		synctest.Test(t, func(t *testing.T) {
			r := newRecorder()
			r.Pause()
			r.Send([]byte(held))
			r.Resume()
			synctest.Wait()
			if !slices.Equal(r.batches, []int{0}) {
				t.Errorf("with %q held, the handler got the batches %v", held, r.batches)
			}
		})
	}
}

func TestOneReadsMessagesComeTogether(t *testing.T) {
	t.Parallel()
	r := newRecorder()
	r.Send([]byte(strings.Repeat(masked(ws.OpBinary, true, "x"), 300)))
	if !slices.Equal(r.batches, []int{256, 44}) {
		t.Errorf("got the batches %v", r.batches)
	}
}

func badFrames() map[string]ws.StatusCode {
	return map[string]ws.StatusCode{
		plain(ws.OpText, "unmasked"):                                                   1002,
		"\xc1\x80\x00\x00\x00\x00":                                                     1002, // a reserved bit
		"\x83\x80\x00\x00\x00\x00":                                                     1002, // a reserved opcode
		masked(ws.OpPing, false, ""):                                                   1002,
		masked(ws.OpPing, true, strings.Repeat("x", 126)):                              1002,
		masked(ws.OpContinuation, true, ""):                                            1002,
		masked(ws.OpText, false, "") + masked(ws.OpText, true, ""):                     1002,
		masked(ws.OpClose, true, "x"):                                                  1002,
		masked(ws.OpClose, true, "\x03\xed"):                                           1002,
		masked(ws.OpClose, true, "\x13\x88"):                                           1002,
		masked(ws.OpClose, true, "\x03\xe8\xff"):                                       1002,
		masked(ws.OpClose, true, ""):                                                   1000,
		masked(ws.OpClose, true, "\x03\xf5"):                                           1013,
		masked(ws.OpText, true, "\xff"):                                                1007,
		masked(ws.OpText, false, "a") + masked(ws.OpContinuation, true, "\xc3"):        1007,
		"\x82\xfe\x01\x2d\x00\x00\x00\x00":                                             1009, // from the header alone
		"\x82\xff\xff\xff\xff\xff\xff\xff\xff\xff\x00\x00\x00\x00":                     1009,
		masked(ws.OpBinary, false, "a") + "\x80\xfe\x01\x2c\x00\x00\x00\x00":           1009,
		"\x02\x80\x00\x00\x00\x00" + strings.Repeat("\x00\x80\x00\x00\x00\x00", 16384): 1009,
	}
}

func TestWhatEndsAConnectionGetsItsCloseCode(t *testing.T) {
	t.Parallel()
	for frames, want := range badFrames() {
		r := newRecorder()
		r.Send([]byte(masked(ws.OpText, true, "before") + frames))
		r.Send([]byte(masked(ws.OpText, true, "after")))
		if code, text := parseClose(r.finish()); code != want || !slices.Equal(r.messages, []string{"true before"}) {
			t.Errorf("%.40q: got %d (%s) after %q, want %d", frames, code, text, r.messages, want)
		}
	}
}

func TestALongReasonIsCutBetweenCharacters(t *testing.T) {
	t.Parallel()
	r := newRecorder()
	r.Close(reason.Draining.Because("%s", strings.Repeat("é", 100)))
	if code, text := parseClose(r.finish()); code != 1001 || text != "draining: "+strings.Repeat("é", 56) {
		t.Errorf("got %d %q", code, text)
	}
}

// FuzzFraming compares the framing, fed in pieces, with the library's own reader.
func FuzzFraming(f *testing.F) {
	stream, _ := conversation()
	f.Add([]byte(stream), uint8(0))
	for frames := range badFrames() {
		f.Add([]byte(frames[:min(len(frames), 200)]), uint8(3))
	}
	f.Fuzz(func(t *testing.T, stream []byte, piece uint8) {
		if len(stream) > 64<<10 { // too short for too many fragments
			stream = stream[:64<<10]
		}
		r := newRecorder()
		for part := range slices.Chunk(stream, int(piece)+1) {
			r.Send(part)
		}
		if want := readWithLibrary(stream); !slices.Equal(r.messages, want) {
			t.Errorf("got %q, want %q", r.messages, want)
		}
		r.finish()
	})
}

func readWithLibrary(stream []byte) (messages []string) {
	control := func(h ws.Header, payload io.Reader) error {
		if n, _ := io.Copy(io.Discard, payload); n < h.Length || h.OpCode == ws.OpClose {
			return errors.New("over")
		}
		return nil
	}
	reader := wsutil.Reader{Source: bytes.NewReader(stream), State: ws.StateServerSide, CheckUTF8: true, OnIntermediate: control}
	for {
		h, err := reader.NextFrame()
		if err != nil || h.OpCode.IsControl() && control(h, &reader) != nil {
			return messages
		}
		if h.OpCode.IsData() {
			payload, err := io.ReadAll(&reader)
			if err != nil || len(payload) > messageLimit {
				return messages
			}
			messages = append(messages, describe(h.OpCode == ws.OpText, payload))
		}
	}
}
