package load

import (
	"context"
	"encoding/binary"
	"fmt"
	"time"
)

// Message kinds, which are the high half of the type byte.
const (
	// From a client. The relay uses kindChannel too.
	kindRequest = 0
	kindChannel = 2
	kindHello   = 7
	kindPong    = 9

	// From the relay.
	kindResponse = 0
	kindNotice   = 1
	kindPeer     = 9
	kindWelcome  = 10
	kindPing     = 11
)

// binaryVariant is the low half of a binary message's type byte.
const binaryVariant = 2

const (
	requestConnect = iota
	requestName
	requestJoin
	requestLeave
)

const (
	autoCloseFlag = 2
	helloInterval = 250 * time.Millisecond
	// channelPrefix is the subchannel, channel and sender before a delivery's payload.
	channelPrefix = 5
)

type lacewing struct {
	*player
	channel          uint16
	joined           int
	udpBound         bool
	seated, welcomed chan struct{}
}

func (l *lacewing) enter(ctx context.Context) error {
	var hello []byte
	if !l.addr.WebSocket {
		hello = append(hello, 0)
	}
	request := func(kind byte, rest string) {
		hello = l.appendFrame(hello, kindRequest<<4, append([]byte{kind}, rest...))
	}
	request(requestConnect, "revision 3")
	request(requestName, l.name())
	flags := "\x00"
	if l.game.workload.AutoClose {
		flags = string(rune(autoCloseFlag))
	}
	for _, name := range append([]string{l.room.name}, l.idle...) {
		request(requestJoin, flags+name)
	}
	if err := l.connect(ctx, l.feed); err != nil {
		return err
	}
	l.write(l.stream, hello)
	if err := await(ctx, l.seated); err != nil || l.game.target.Wire != Blasts {
		return err
	}
	return l.bindUDP(ctx)
}

func (l *lacewing) bindUDP(ctx context.Context) error {
	if err := l.connectUDP(ctx, l.feedDatagram); err != nil {
		return err
	}
	for {
		l.write(l.out, binary.LittleEndian.AppendUint16([]byte{kindHello << 4}, l.id))
		select {
		case <-l.welcomed:
			return nil
		case <-ctx.Done():
			return fmt.Errorf("no answer over UDP: %w", context.Cause(ctx))
		case <-time.After(helloInterval):
		}
	}
}

// appendFrame handles only short bodies, since the generator sends no others.
func (l *lacewing) appendFrame(dst []byte, kind byte, body []byte) []byte {
	if !l.addr.WebSocket {
		return append(append(dst, kind, byte(len(body))), body...)
	}
	return appendWebSocket(dst, []byte{kind}, body)
}

func (l *lacewing) appendMessage(dst []byte, s stamp) []byte {
	const kind = kindChannel<<4 | binaryVariant
	var space [3 + PayloadBytes]byte
	body := s.append(binary.LittleEndian.AppendUint16(space[:1], l.channel))
	if l.game.target.Wire == Blasts {
		return append(binary.LittleEndian.AppendUint16(append(dst, kind), l.id), body...)
	}
	return l.appendFrame(dst, kind, body)
}

func (l *lacewing) feed(data []byte) (consumed int) {
	split := splitStream
	if l.addr.WebSocket {
		split = splitWebSocket
	}
	for {
		kind, body, size := split(data[consumed:])
		if size == 0 {
			return consumed
		}
		consumed += size
		l.handle(kind>>4, body)
	}
}

func (l *lacewing) feedDatagram(data []byte) int {
	if len(data) > 0 {
		l.handle(data[0]>>4, data[1:])
	}
	return len(data)
}

func (l *lacewing) handle(kind byte, body []byte) {
	switch t := &l.game.tally; {
	case kind == kindChannel && len(body) >= channelPrefix:
		t.deliver(l.player, body[channelPrefix:])
	case kind == kindResponse && len(body) >= 2:
		l.handleResponse(body[0], body[1] != 0, body[2:])
	case kind == kindPeer && len(body) == 4:
		t.departure(l.player, binary.LittleEndian.Uint16(body[2:]))
	case kind == kindPing:
		l.answer(l.appendFrame(nil, kindPong<<4, nil))
	case kind == kindWelcome && !l.udpBound:
		l.udpBound = true
		close(l.welcomed)
	case kind == kindNotice && len(body) > 0 && body[0] == 0: // the reason for a disconnect
		l.fail(fmt.Errorf("the relay says %.200q", body[1:]))
	}
}

func (l *lacewing) handleResponse(request byte, accepted bool, rest []byte) {
	switch {
	case !accepted:
		if request != requestConnect && len(rest) > 0 {
			rest = rest[min(1+int(rest[0]), len(rest)):] // the name that was asked for
		}
		l.fail(fmt.Errorf("the relay refuses: %.200q", rest))
	case request == requestConnect && len(rest) >= 2:
		l.id = binary.LittleEndian.Uint16(rest)
	case request == requestJoin && len(rest) >= 2 && len(rest) >= 4+int(rest[1]):
		if l.joined == 0 {
			l.channel = binary.LittleEndian.Uint16(rest[2+int(rest[1]):])
		}
		l.joined++
		if l.joined == 1+len(l.idle) {
			close(l.seated)
		}
	case request == requestLeave:
		l.game.tally.departure(l.player, l.id)
	}
}

// splitStream returns the first message of data, or a size of zero if that is incomplete.
func splitStream(data []byte) (kind byte, body []byte, size int) {
	header, length := 2, uint64(0)
	switch {
	case len(data) >= 2 && data[1] < 0xfe:
		length = uint64(data[1])
	case len(data) >= 4 && data[1] == 0xfe:
		header, length = 4, uint64(binary.LittleEndian.Uint16(data[2:]))
	case len(data) >= 6:
		header, length = 6, uint64(binary.LittleEndian.Uint32(data[2:]))
	default:
		return 0, nil, 0
	}
	if length > uint64(len(data)-header) {
		return 0, nil, 0
	}
	size = header + int(length)
	return data[0], data[header:size], size
}

// splitWebSocket is splitStream for the relay's frames, which are never masked or fragmented.
func splitWebSocket(data []byte) (kind byte, body []byte, size int) {
	const ignored = 0xff
	payload, size := nextWebSocket(data)
	if len(payload) == 0 {
		return ignored, nil, size
	}
	return payload[0], payload[1:], size
}
