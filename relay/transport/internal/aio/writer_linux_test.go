package aio

import (
	"errors"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"
)

func open(t *testing.T) *Writer {
	w, err := Open()
	if err == nil {
		t.Cleanup(w.Close)
		err = w.Probe()
	}
	if err != nil {
		t.Skipf("this system lacks io_submit on sockets: %v", err)
	}
	return w
}

func socketPair(t *testing.T) (near int32, far int) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = errors.Join(unix.Close(pair[0]), unix.Close(pair[1])) })
	return int32(pair[0]), pair[1]
}

func received(far int) string {
	buf := make([]byte, 16<<20)
	n, _ := unix.Read(far, buf)
	return string(buf[:max(n, 0)])
}

func TestEachSocketGetsItsOwnBytes(t *testing.T) {
	w := open(t)
	var writes [MaxWrites]Write
	var fars [MaxWrites]int
	for i := range writes {
		writes[i].FD, fars[i] = socketPair(t)
	}
	buf := make([]byte, 16)
	for round := range 100 { // several times round the kernel's ring
		for i := range writes {
			writes[i].Data = []byte(strconv.Itoa(round * i))
		}
		w.Write(writes[:])
		for i, write := range writes {
			if n, err := unix.Read(fars[i], buf); err != nil || string(buf[:n]) != string(write.Data) || write.Written != n {
				t.Fatalf("socket %d got %q, %v, and %d bytes are reported, want %q", i, buf[:max(n, 0)], err, write.Written, write.Data)
			}
		}
	}
}

func TestWrittenIsWhatArrives(t *testing.T) {
	w := open(t)
	full, fullFar := socketPair(t)
	broken, brokenFar := socketPair(t)
	sound, soundFar := socketPair(t)
	if err := unix.Shutdown(brokenFar, unix.SHUT_RDWR); err != nil {
		t.Fatal(err)
	}
	large, word := make([]byte, 16<<20), []byte("word")
	writes := []Write{
		{FD: full, Data: large},
		{FD: full, Data: large},
		{FD: broken, Data: word},
		{FD: sound, Data: word},
		{FD: -1, Data: word, Written: 1},
		{FD: sound, Data: word, Written: 1},
	}
	w.Write(writes)
	if got := len(received(fullFar)); got == 0 || got == len(large) || writes[0].Written != got {
		t.Errorf("%d bytes of a large write arrive, and %d are reported", got, writes[0].Written)
	}
	for i, want := range map[int]int{1: 0, 2: 0, 3: len(word), 4: 0, 5: 0} {
		if writes[i].Written != want {
			t.Errorf("write %d reports %d bytes, want %d", i, writes[i].Written, want)
		}
	}
	if got := received(soundFar); got != "word" {
		t.Errorf("the sound socket got %q", got)
	}
}
