package load

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"math/rand/v2"
	"net"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// maxShortFrame is the largest payload whose length fits in a frame's second byte.
const maxShortFrame = 125

// dialWebSocket also returns what the server has sent behind its handshake.
func dialWebSocket(ctx context.Context, addr relayaddr.Addr, config *tls.Config) (conn net.Conn, early []byte, err error) {
	conn, buffered, _, err := ws.Dialer{Protocols: []string{"bluewing"}, TLSConfig: config}.Dial(ctx, addr.String())
	if buffered != nil {
		early, _ = buffered.Peek(buffered.Buffered()) // that much is there
	}
	return conn, early, err
}

// appendWebSocket appends a client's binary frame. Head and body may have maxShortFrame bytes together.
func appendWebSocket(dst, head, body []byte) []byte {
	var key [4]byte
	binary.LittleEndian.PutUint32(key[:], rand.Uint32())
	dst = append(dst, 0x80|byte(ws.OpBinary), 0x80|byte(len(head)+len(body)))
	dst = append(dst, key[:]...)
	start := len(dst)
	dst = append(dst, head...)
	dst = append(dst, body...)
	ws.Cipher(dst[start:], key, 0)
	return dst
}

// nextWebSocket returns a server's first frame, or a size of zero if that is incomplete.
// The payload is nil unless the frame is binary.
func nextWebSocket(data []byte) (payload []byte, size int) {
	header, length := 2, uint64(0)
	switch {
	case len(data) >= 2 && data[1] <= maxShortFrame:
		length = uint64(data[1])
	case len(data) >= 4 && data[1] == maxShortFrame+1:
		header, length = 4, uint64(binary.BigEndian.Uint16(data[2:]))
	case len(data) >= 10:
		header, length = 10, binary.BigEndian.Uint64(data[2:])
	default:
		return nil, 0
	}
	if length > uint64(len(data)-header) {
		return nil, 0
	}
	size = header + int(length)
	if ws.OpCode(data[0]&0x0f) != ws.OpBinary {
		return nil, size
	}
	return data[header:size], size
}
