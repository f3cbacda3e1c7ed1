package wire

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"

	"github.com/bobbin-relay/bobbin/client/internal/wiretest"
)

func onStream(f Frame) []byte { return append(f.AppendStreamHeader(nil), f.Body...) }

func read(data []byte, limit int) (Frame, error) {
	return ReadStream(bufio.NewReader(iotest.OneByteReader(bytes.NewReader(data))), limit)
}

func TestEncodeDatagrams(t *testing.T) {
	for want, got := range map[string][]byte{
		"70 01 00":                   UDPHello().Datagram(1),
		"22 00 00 07 00 00 01 02 03": Message(Route{To: ToChannel}, 2, 7, []byte{1, 2, 3}).Datagram(0),
	} {
		if !bytes.Equal(got, wiretest.Bytes(t, want)) {
			t.Errorf("got % x, want %s", got, want)
		}
	}
}

func TestSizeForms(t *testing.T) {
	for size, header := range map[int]string{
		0: "22 00", 253: "22 fd", 254: "22 fe fe 00", 32767: "22 fe ff 7f",
		32768: "22 ff 00 80 00 00", 65535: "22 ff ff ff 00 00", 200_000: "22 ff 40 0d 03 00",
	} {
		f := Frame{Kind: 2, Variant: 2, Body: bytes.Repeat([]byte("0123456"), size)[:size]}
		if got := f.AppendStreamHeader(nil); !bytes.Equal(got, wiretest.Bytes(t, header)) {
			t.Errorf("the header for %d bytes is % x, want %s", size, got, header)
		}
		if got, err := read(onStream(f), size); err != nil || !bytes.Equal(got.Body, f.Body) {
			t.Errorf("read %d of %d bytes back: %v", len(got.Body), size, err)
		}
	}
}

func TestASmallSizeMayHaveAnyForm(t *testing.T) {
	for _, spelled := range []string{"10 03 09 'hi'", "10 fe 03 00 09 'hi'", "10 ff 03 00 00 00 09 'hi'"} {
		if got, err := read(wiretest.Bytes(t, spelled), 100); err != nil || string(got.Body) != "\x09hi" {
			t.Errorf("%s is %+v, %v", spelled, got, err)
		}
	}
}

func TestDecodeBlasts(t *testing.T) {
	want := Data{To: ToChannel, Blast: true, Peer: 2, Variant: 2, Subchannel: 7, Payload: []byte{1, 2, 3}}
	for spelled, parse := range map[string]func([]byte) (Frame, error){
		"22 07 00 00 02 00 01 02 03": ParseDatagram,
		"2a 07 00 00 02 00 01 02 03": ParseWebSocket,
	} {
		f, _ := parse(wiretest.Bytes(t, spelled))
		if got, err := Decode(f); err != nil || !cmp.Equal(want, got) {
			t.Errorf("%s is %+v, %v", spelled, got, err)
		}
		if _, err := parse(nil); err == nil {
			t.Errorf("the parser of %s takes an empty message", spelled)
		}
	}
}

func TestBadStreams(t *testing.T) {
	whole := wiretest.Bytes(t, "20 fe 07 00 05 00 00 00 00 'hi'")
	for cut := 1; cut < len(whole); cut++ {
		if _, err := read(whole[:cut], 100); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("cut at %d: %v", cut, err)
		}
	}
	if _, err := read(wiretest.Bytes(t, "20 ff ff ff ff ff"), 100); err == nil || !strings.Contains(err.Error(), "4294967295 bytes is over") {
		t.Errorf("an oversized header: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(wiretest.Bytes(f, "00 13 02 01 00 04 'Room' 00 00 00 00 01 05 'Alice'"))
	f.Fuzz(func(t *testing.T, data []byte) {
		frame, err := read(data, 1<<20)
		if err != nil {
			return
		}
		if again, err := read(onStream(frame), 1<<20); err != nil || again.typeByte() != data[0] || !bytes.Equal(again.Body, frame.Body) {
			t.Fatalf("%+v was read back as %+v, %v", frame, again, err)
		}
		if decoded, err := Decode(frame); err != nil && decoded != nil {
			t.Fatalf("got both %+v and %v", decoded, err)
		}
	})
}
