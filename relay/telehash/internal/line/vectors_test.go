package line

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

// vectors are what the reference switch made from private keys of one repeated byte.
type vectors map[string]string

func loadVectors(t testing.TB, set Set) vectors {
	t.Helper()
	var v vectors
	contents, err := os.ReadFile("testdata/" + set.String() + ".json")
	if err == nil {
		err = json.Unmarshal(contents, &v)
	}
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func (v vectors) bytes(name string) []byte { return must(hex.DecodeString(v[name])) }

func (v vectors) check(t *testing.T, name string, got []byte) {
	t.Helper()
	if want := v.bytes(name); len(want) == 0 || !bytes.Equal(got, want) {
		t.Errorf("%s:\n got %x\nwant %x", name, got, want)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func repeat(b byte, count int) []byte { return bytes.Repeat([]byte{b}, count) }

func fixedKeys(b byte, sets ...Set) *Keys {
	return NewKeys(identity.Identity{Secret1a: [20]byte(repeat(b, 20)), Secret3a: [32]byte(repeat(b, 32))}, sets...)
}

func (k *Keys) peer(set Set) Peer {
	return Peer{Hashname: k.Hashname, Set: set, Key: k.Public[set.String()]}
}

func TestVectors(t *testing.T) {
	for set, nonce := range map[Set][]byte{Set1a: {4, 3, 2, 1}, Set3a: repeat(0x55, 24)} {
		t.Run(set.String(), func(t *testing.T) {
			v := loadVectors(t, set)
			a := fixedKeys(0x11, set)
			b := fixedKeys(0x22, set)
			half := func(name, other string, from, to *Keys, secret, id byte, at float64) *Cipher {
				offer := &Offer{Line: ID(repeat(id, 16)), set: set, secret: repeat(secret, set.suite().sizes().secret)}
				head := openHead{At: at, To: to.Hashname, From: from.Parts, Line: hex.EncodeToString(offer.Line[:])}
				v.check(t, name+"_public", from.Public[set.String()])
				v.check(t, name+"_part", must(hex.DecodeString(from.Parts[set.String()])))
				v.check(t, name+"_hashname", must(hex.DecodeString(from.Hashname)))
				v.check(t, name+"_linePublic", set.suite().public(offer.secret))
				v.check(t, name+"_open", must(from.sealOpen(to.peer(set), offer.secret, jsontext.Of(head))))
				return must(offer.Accept(must(from.ReadOpen(v.bytes(other + "_open")))))
			}
			atA := half("A", "B", a, b, 0x33, 0xa1, 1400000000000)
			atB := half("B", "A", b, a, 0x44, 0xb2, 1400000000001)
			v.check(t, "key_AtoB", atA.sendKey)
			v.check(t, "key_BtoA", atA.receiveKey)
			v.check(t, "key_BtoA", atB.sendKey)
			v.check(t, "line_AtoB", atA.seal(nil, nonce, v.bytes("plain")))
			v.check(t, "plain", must(atB.Unseal(v.bytes("line_AtoB"))))

			open := must(b.ReadOpen(v.bytes("A_open")))
			if open.Hashname != v["A_hashname"] || open.At != 1400000000000 || open.Line != ID(repeat(0xa1, 16)) {
				t.Errorf("A's open reads as %+v", open)
			}
		})
	}
}

func TestHashnameOfTwoParts(t *testing.T) {
	keys := fixedKeys(0x22, Set3a, Set1a)
	if want := "e687579d9ddc5178987ff96e38ca133022b5733beb926b74829d963f467246f3"; keys.Hashname != want {
		t.Errorf("hashname %s", keys.Hashname)
	}
	if got := base64.StdEncoding.EncodeToString(keys.Public["3a"]); got != "D6poTtKIZ7l/Smot7l34zpdOdrcBjj8iocTPJnhXDyA=" {
		t.Errorf("key %s", got)
	}
}
