package window

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestAClientThatNeverAnswersGetsTwoBatches(t *testing.T) {
	var socket []byte
	w := New(func(b []byte) { socket = append(socket, b...) }, 0)
	w.Write(bytes.Repeat([]byte{0x10, 1, 7}, 250))
	w.Ping()
	batch := append(bytes.Repeat([]byte{0x10, 1, 7}, 100), 0xb0, 0)
	if !bytes.Equal(socket, bytes.Repeat(batch, 2)) || w.Held() != 150 || !w.Full() {
		t.Errorf("%d bytes were sent and %d held", len(socket), w.Held())
	}
}

func TestEverythingArrivesInOrderAndNoReadIsTooLong(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var socket, sent, received []byte
		owedPongs := 0
		w := New(func(b []byte) { socket = append(socket, b...) }, 0)
		read := func(t *rapid.T) {
			count := 0
			for ; len(socket) > 0; count++ {
				message := socket[:2+socket[1]]
				socket = socket[len(message):]
				if message[0] == 0xb0 {
					owedPongs++
				} else {
					received = append(received, message...)
				}
			}
			if count > 202 {
				t.Fatalf("one read held %d messages", count)
			}
		}
		answer := func(*rapid.T) {
			for ; owedPongs > 0; owedPongs-- {
				w.Pong()
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"read": read, "answer": answer,
			"ping": func(*rapid.T) { w.Ping() },
			"write": func(t *rapid.T) {
				start := len(sent)
				for range rapid.IntRange(0, 400).Draw(t, "count") {
					sent = append(sent, 0x10, 2, byte(len(sent)), byte(len(sent)>>8))
				}
				w.Write(sent[start:])
			},
		})
		for read(t); owedPongs > 0; read(t) {
			answer(t)
		}
		if !slices.Equal(received, sent) || w.Held() != 0 {
			t.Fatalf("%d of %d bytes arrived, and %d are held", len(received), len(sent), w.Held())
		}
	})
}
