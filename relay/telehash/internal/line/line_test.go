package line

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

func handshake(a, b *Keys, set Set) (atA, atB *Cipher) {
	fromA, fromB := must(a.Offer(b.peer(set), ID{1}, 1)), must(b.Offer(a.peer(set), ID{2}, 2))
	return must(fromA.Accept(must(a.ReadOpen(fromB.Datagram)))), must(fromB.Accept(must(b.ReadOpen(fromA.Datagram))))
}

func TestPacketsRoundTripAndNoBitCanChange(t *testing.T) {
	for set, overhead := range map[Set]int{Set1a: 26, Set3a: MaxOverhead} {
		a, b := handshake(NewKeys(identity.Generate(), set), NewKeys(identity.Generate(), Set1a, Set3a), set)
		rapid.Check(t, func(t *rapid.T) {
			plain := rapid.SliceOfN(rapid.Byte(), 0, packet.MaxDatagram).Draw(t, "plain")
			datagram := a.Seal(nil, plain)
			if got, err := b.Unseal(datagram); err != nil || !bytes.Equal(got, plain) || len(datagram) != len(plain)+overhead {
				t.Fatalf("%d bytes unseal to %x, %v", len(datagram), got, err)
			}
			if _, err := a.Unseal(datagram); err == nil {
				t.Fatal("a packet was reflected to its sender")
			}
			if _, err := b.Unseal(datagram[:rapid.IntRange(0, len(datagram)-1).Draw(t, "cut")]); err == nil {
				t.Fatal("a cut packet passed")
			}
			datagram[rapid.IntRange(prefixBytes, len(datagram)-1).Draw(t, "byte")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
			if _, err := b.Unseal(datagram); err == nil {
				t.Fatal("a changed packet passed")
			}
		})
	}
}

func Test1aCountsLittleEndianAndWearsOut(t *testing.T) {
	a, _ := handshake(fixedKeys(1, Set1a), fixedKeys(2, Set1a), Set1a)
	iv := func() uint32 { return binary.LittleEndian.Uint32(a.Seal(nil, nil)[prefixBytes+mac1aBytes:]) }
	if first, second := iv(), iv(); second != first+1 || a.Worn() {
		t.Errorf("ivs %x and %x, worn %v", first, second, a.Worn())
	}
	strong, _ := handshake(fixedKeys(1, Set3a), fixedKeys(2, Set3a), Set3a)
	a.sealed, strong.sealed = max1aPackets-1, max1aPackets-1
	if !a.Worn() || strong.Worn() {
		t.Errorf("worn: 1a %v, 3a %v", a.Worn(), strong.Worn())
	}
}

func TestBadOpensNameTheFault(t *testing.T) {
	for set, unsound := range map[Set]string{Set1a: "not on the curve", Set3a: "of low order"} {
		server := fixedKeys(0x22, Set1a, Set3a)
		client := fixedKeys(0x11, set)
		size := set.suite().sizes()
		open := func(from *Keys, edit func(*openHead)) []byte {
			head := openHead{At: 1, To: server.Hashname, From: maps.Clone(from.Parts), Line: strings.Repeat("a1", 16)}
			edit(&head)
			return must(from.sealOpen(server.peer(set), repeat(0x33, size.secret), jsontext.Of(head)))
		}
		good := open(client, func(*openHead) {})
		must(server.ReadOpen(good))
		overwrite := func(at int, with []byte) []byte { return slices.Concat(good[:at], with, good[at+len(with):]) }
		zeroKey := *client
		zeroKey.Public = map[string][]byte{set.String(): make([]byte, size.public)}
		cases := map[string][]byte{
			"not an open":                           {0, 0},
			"cipher set 2a":                         overwrite(2, []byte{0x2a}),
			"ends inside":                           good[:20],
			"does not decrypt":                      good[:len(good)-1],
			"MAC is wrong":                          overwrite(3, []byte{^good[3]}),
			"line key: the point is " + unsound:     overwrite(3+size.openMAC, make([]byte, size.public)),
			"identity key: the point is " + unsound: open(&zeroKey, func(*openHead) {}),
			"another hashname":                      open(client, func(h *openHead) { h.To = client.Hashname }),
			"own hashname":                          open(server, func(*openHead) {}),
			"does not match its parts":              open(client, func(h *openHead) { h.From = fixedKeys(9, set).Parts }),
			"32 hex digits":                         open(client, func(h *openHead) { h.Line = "a1" }),
			"time is missing":                       open(client, func(h *openHead) { h.At = 0 }),
			"out of range":                          open(client, func(h *openHead) { h.At = 1e300 }),
			"not JSON":                              must(client.sealOpen(server.peer(set), repeat(0x33, size.secret), []byte(`{"at":"1"}`))),
		}
		if set == Set1a {
			cases["highest cipher set"] = open(fixedKeys(0x11, Set1a, Set3a), func(*openHead) {})
		}
		for want, datagram := range cases {
			if _, err := server.ReadOpen(datagram); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: %v; want %q", set, err, want)
			}
		}
	}
}

func TestPartsOfUnknownSetsCountInTheHashname(t *testing.T) {
	server, client := fixedKeys(0x22, Set1a, Set3a), fixedKeys(0x11, Set1a)
	client.Parts["2a"] = strings.Repeat("2a", 32)
	open := must(server.ReadOpen(must(client.Offer(server.peer(Set1a), ID{1}, 1)).Datagram))
	if open.Hashname != client.Parts.Hashname() || open.Hashname == client.Hashname {
		t.Errorf("hashname %s", open.Hashname)
	}
}

func FuzzDatagram(f *testing.F) {
	keys := map[Set]*Keys{}
	ciphers := map[Set]*Cipher{}
	sender := map[Set]string{}
	for _, set := range []Set{Set1a, Set3a} {
		v := loadVectors(f, set)
		f.Add(v.bytes("A_open"))
		f.Add(v.bytes("line_AtoB"))
		keys[set], sender[set] = fixedKeys(0x22, set), v["A_hashname"]
		_, ciphers[set] = handshake(fixedKeys(0x11, set), keys[set], set)
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		for set, k := range keys {
			if open, err := k.ReadOpen(datagram); err == nil && open.Hashname != sender[set] {
				t.Errorf("forged an open from %s", open.Hashname)
			}
			if plain, err := ciphers[set].Unseal(datagram); err == nil {
				t.Errorf("forged the packet %q", plain)
			}
		}
	})
}
