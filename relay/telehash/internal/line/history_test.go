package line

import (
	"encoding/binary"
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"
)

// numbered has the form of a line packet in cipher set 1a.
func numbered(iv uint32) []byte {
	return binary.LittleEndian.AppendUint32(make([]byte, prefixBytes+mac1aBytes), iv)
}

func TestTheLatestPacketsPassOnce(t *testing.T) {
	for _, set := range []Set{Set1a, Set3a} {
		sender, _ := handshake(fixedKeys(1, set), fixedKeys(2, set), set)
		history := NewHistory(set)
		var sent [][]byte
		for i := range rememberedPackets + 100 {
			sent = append(sent, sender.Seal(nil, []byte("the same")))
			if !history.Admit(sent[i]) {
				t.Fatalf("%s: packet %d was taken for a replay", set, i)
			}
		}
		for i, datagram := range sent[100:] {
			if history.Admit(datagram) {
				t.Fatalf("%s: packet %d passed twice", set, 100+i)
			}
		}
		if replayed := history.Admit(sent[0]); replayed != (set == Set3a) || len(history.latest) != rememberedPackets {
			t.Errorf("%s: %d packets are remembered, and the first passed again: %v", set, len(history.latest), replayed)
		}
	}
}

func TestCountedPacketsPassOnceHoweverOld(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		highest := rapid.SampledFrom([]uint32{0, 1 << 31, math.MaxUint32 - 1000}).Draw(t, "first")
		history, passed := NewHistory(Set1a), map[uint32]bool{}
		offer := func(iv uint32, mustPass bool) {
			if admitted := history.Admit(numbered(iv)); admitted && passed[iv] || !admitted && mustPass && !passed[iv] {
				t.Fatalf("iv %d at %d: admitted %v, and before %v", iv, highest, admitted, passed[iv])
			} else if admitted {
				passed[iv] = true
			}
		}
		offer(highest, true)
		for range 4 {
			for back := range rapid.Uint32Range(0, maxOvertaken+10).Draw(t, "late") {
				offer(highest-back, back < maxOvertaken)
			}
			highest += rapid.SampledFrom([]uint32{0, 1, maxOvertaken, maxLost - 1}).Draw(t, "lost")
			for range rapid.IntRange(1, maxOvertaken).Draw(t, "in order") {
				highest++
				offer(highest, true)
			}
		}
		for iv := range passed {
			offer(iv, false)
		}
	})
}

func TestIVsNeedNotCount(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, iv := range map[string]func(uint32) uint32{
		"random":     func(uint32) uint32 { return random.Uint32() },
		"big-endian": bits.ReverseBytes32,
	} {
		history := NewHistory(Set1a)
		for i := range uint32(4 * rememberedPackets) {
			if !history.Admit(numbered(iv(i))) {
				t.Fatalf("%s: packet %d was taken for a replay", name, i)
			}
		}
	}
}
