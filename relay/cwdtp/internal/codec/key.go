package codec

import (
	"crypto/sha1"
	"encoding/base64"
)

// The two spellings of the WebSocket subprotocol.
const (
	// Subprotocol is what clients have offered since generation B.
	Subprotocol = "pow.cwdtp"
	// OldSubprotocol is that of the specification and of generation A. Browsers refuse its colons.
	OldSubprotocol = "pow::cwdtp"
)

const keySuffix = "FJcod23c-aodDJf-302-D38cadjeC2381-F8fad-AJD3"

// ResponseKey answers a hello's key. Generations A and B hash it as UTF-16LE, later ones as ASCII.
func ResponseKey(requestKey string, wide bool) string {
	text := []byte(requestKey + keySuffix)
	if wide {
		text = appendUTF16(nil, text)
	}
	sum := sha1.Sum(text)
	return base64.StdEncoding.EncodeToString(sum[:])
}
