package load

import (
	"encoding/binary"
	"time"
)

// PayloadBytes is the size of every message.
const PayloadBytes = 64

// A stamp is what a payload says. The rest of it is filler, which is checked too.
type stamp struct {
	room, sender uint32
	// number counts a sender's messages from 1. Zero marks a connectivity probe.
	number uint64
	sent   time.Duration // since the game began
}

const filler = "abcdefghijklmnopqrstuvwxyz0123456789ABCD"

func (s stamp) append(dst []byte) []byte {
	dst = binary.LittleEndian.AppendUint32(dst, s.room)
	dst = binary.LittleEndian.AppendUint32(dst, s.sender)
	dst = binary.LittleEndian.AppendUint64(dst, s.number)
	dst = binary.LittleEndian.AppendUint64(dst, uint64(s.sent))
	return append(dst, filler...)
}

func readStamp(payload []byte) (s stamp, ok bool) {
	if len(payload) != PayloadBytes || string(payload[PayloadBytes-len(filler):]) != filler {
		return s, false
	}
	return stamp{
		room: binary.LittleEndian.Uint32(payload), sender: binary.LittleEndian.Uint32(payload[4:]),
		number: binary.LittleEndian.Uint64(payload[8:]), sent: time.Duration(binary.LittleEndian.Uint64(payload[16:])),
	}, true
}
