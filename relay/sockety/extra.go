package sockety

import (
	"encoding/binary"
	"errors"

	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// The first byte of a hub message's Extra. The values cross the cluster's links, so they are append-only.
const (
	// plainMark precedes the id of a message that all its receivers get alike.
	plainMark = iota
	// detailMark precedes a transfer's serial number, or 0, and then the packet
	// of a request, a reply or a transfer, without its action and payload.
	detailMark
)

func plainExtra(id packet.ID) []byte { return append([]byte{plainMark}, id[:]...) }

func plainID(extra []byte) (id packet.ID, ok bool) {
	if len(extra) != 1+len(id) || extra[0] != plainMark {
		return id, false
	}
	return packet.ID(extra[1:]), true
}

func headerExtra(h packet.Header, serial uint64) []byte {
	h.Action, h.PayloadSize = "", 0
	return packet.AppendHeader(binary.AppendUvarint([]byte{detailMark}, serial), &h)
}

func fastReplyExtra(parent packet.ID, code int) []byte {
	return packet.AppendFastReply([]byte{detailMark, 0}, parent, code)
}

func isDetail(extra []byte) bool { return len(extra) > 0 && extra[0] == detailMark }

func parseDetail(extra []byte) (e packet.Event, serial uint64, err error) {
	serial, size := binary.Uvarint(extra[1:])
	if size <= 0 {
		return e, 0, errors.New("a message's details lack their transfer number")
	}
	e, err = packet.Parse(extra[1+size:])
	return e, serial, err
}
