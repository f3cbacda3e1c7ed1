package line

import (
	"crypto/hmac"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

// An ID names one end of a line. Packets carry the recipient's.
type ID [16]byte

// An Open is another switch's half of a handshake. Its MAC is too weak to prove
// who sent it: only a line packet does.
type Open struct {
	Peer
	Line ID
	// At is when the sender made the line, in Unix milliseconds.
	At int64

	lineKey []byte
}

// An Offer is this switch's half of a handshake.
type Offer struct {
	Line ID
	At   int64
	// Datagram is the open to send, as often as it takes.
	Datagram []byte

	set    Set
	secret []byte
}

type openHead struct {
	At   float64 `json:"at"`
	To   string  `json:"to"`
	From Parts   `json:"from"`
	Line string  `json:"line"`
}

// maxAt is the largest integer that JavaScript keeps exactly.
const maxAt = 1 << 53

// Offer makes a line key and the open that announces it.
func (k *Keys) Offer(to Peer, id ID, at int64) (*Offer, error) {
	if k.secrets[to.Set] == nil || len(to.Key) != to.Set.suite().sizes().public {
		return nil, fmt.Errorf("there is no key of cipher set %s on both sides", to.Set)
	}
	head := openHead{At: float64(at), To: to.Hashname, From: k.Parts, Line: hex.EncodeToString(id[:])}
	offer := &Offer{Line: id, At: at, set: to.Set, secret: randomBytes(to.Set.suite().sizes().secret)}
	var err error
	offer.Datagram, err = k.sealOpen(to, offer.secret, jsontext.Of(head))
	return offer, err
}

func (k *Keys) sealOpen(to Peer, lineSecret, head []byte) ([]byte, error) {
	suite := to.Set.suite()
	sealing, err := suite.agree(lineSecret, to.Key)
	signing, err2 := suite.agree(k.secrets[to.Set], to.Key)
	if err != nil || err2 != nil {
		return nil, errors.New("the recipient's key is not a sound point")
	}
	inner := packet.Append(nil, head, k.Public[to.Set.String()])
	signed := slices.Concat(suite.public(lineSecret), suite.sealOpen(sealing, inner))
	return packet.Append(nil, []byte{byte(to.Set)}, slices.Concat(suite.signOpen(signing, signed), signed)), nil
}

// ReadOpen decrypts and checks an open. It keeps nothing of the datagram.
func (k *Keys) ReadOpen(datagram []byte) (*Open, error) {
	head, body, err := packet.Split(datagram)
	if err != nil || len(head) != 1 {
		return nil, errors.New("the packet is not an open")
	}
	open := &Open{Peer: Peer{Set: Set(head[0])}}
	if k.secrets[open.Set] == nil {
		return nil, fmt.Errorf("the open is in cipher set %s, which is not in use", open.Set)
	}
	inner, err := k.unsealOpen(open, body)
	if err == nil {
		err = k.readHead(open, inner)
	}
	if err != nil {
		return nil, err
	}
	return open, nil
}

// unsealOpen fills in the open's keys and returns its inner head.
func (k *Keys) unsealOpen(open *Open, body []byte) ([]byte, error) {
	suite, secret := open.Set.suite(), k.secrets[open.Set]
	size := suite.sizes()
	if len(body) < size.openMAC+size.public {
		return nil, errors.New("the open ends inside its line key")
	}
	mac, signed := body[:size.openMAC], body[size.openMAC:]
	open.lineKey = slices.Clone(signed[:size.public])
	sealing, err := suite.agree(secret, open.lineKey)
	if err != nil {
		return nil, fmt.Errorf("the open's line key: %w", err)
	}
	inner, ok := suite.unsealOpen(sealing, signed[size.public:])
	head, key, err := packet.Split(inner)
	if !ok || err != nil || len(key) != size.public {
		return nil, errors.New("the open does not decrypt: it is damaged, or meant for another key")
	}
	open.Key = slices.Clone(key)
	signing, err := suite.agree(secret, key)
	if err != nil {
		return nil, fmt.Errorf("the open's identity key: %w", err)
	}
	if !hmac.Equal(mac, suite.signOpen(signing, signed)) {
		return nil, errors.New("the open's MAC is wrong")
	}
	return head, nil
}

func (k *Keys) readHead(open *Open, text []byte) error {
	var head openHead
	if json.Unmarshal(text, &head) != nil {
		return errors.New("the open's head is not JSON with fields of the right types")
	}
	id, err := hex.DecodeString(head.Line)
	open.Hashname = head.From.Hashname()
	switch {
	case head.To != k.Hashname:
		return errors.New("the open is for another hashname, as it is when the seed lists other cipher sets")
	case open.Hashname == k.Hashname:
		return errors.New("the open is from this switch's own hashname")
	case head.From[open.Set.String()] != fingerprint(open.Key):
		return errors.New("the open's key does not match its parts")
	case k.BestSet(head.From) != open.Set:
		return errors.New("the open is not in the highest cipher set that both sides have")
	case err != nil || len(id) != len(open.Line):
		return errors.New("the open's line id is not 32 hex digits")
	case head.At <= 0 || head.At > maxAt:
		return errors.New("the open's time is missing or out of range")
	}
	open.Line, open.At = ID(id), int64(head.At)
	return nil
}
