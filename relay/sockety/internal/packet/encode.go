package packet

import "encoding/binary"

// Each of these is a whole packet.
const (
	StreamEndByte byte = typeStreamEnd
	AbortByte     byte = typeAbort
	HeartbeatByte byte = typeHeartbeat
	GoAwayByte    byte = typeGoAway
)

// maxFilePacketBytes keeps clear of a four-byte size, which the JavaScript client misreads.
const maxFilePacketBytes = 1<<24 - 1

// AppendHello appends the connection header of a side that receives on so many lanes.
func AppendHello(dst []byte, lanes int) []byte {
	switch {
	case lanes == 1:
		return append(dst, helloMark|helloOne)
	case lanes < 256:
		return append(dst, helloMark|helloByte, byte(lanes))
	case lanes < MaxLanes:
		return binary.LittleEndian.AppendUint16(append(dst, helloMark|helloWord), uint16(lanes))
	}
	return append(dst, helloMark|helloAllMax)
}

// AppendSwitch appends the packet that makes a lane the current one.
func AppendSwitch(dst []byte, lane int) []byte {
	return appendTwelveBits(dst, typeSwitchLow, typeSwitch, lane)
}

// AppendFastReply appends the answer to a message that is only a code, below 4,096.
func AppendFastReply(dst []byte, parent ID, code int) []byte {
	return append(appendTwelveBits(dst, typeFastReplyLow, typeFastReply, code), parent[:]...)
}

func appendTwelveBits(dst []byte, short, long byte, value int) []byte {
	if value < 16 {
		return append(dst, short|byte(value))
	}
	return append(dst, long|byte(value>>8), byte(value))
}

// AppendWhole appends a header, whose PayloadSize it disregards, and the payload.
func AppendWhole(dst []byte, h Header, payload []byte) []byte {
	h.PayloadSize = int64(len(payload))
	return AppendData(AppendHeader(dst, &h), payload)
}

// AppendHeader appends a Message or Response packet.
func AppendHeader(dst []byte, h *Header) []byte {
	first := byte(typeMessage)
	if h.IsResponse {
		first = typeResponse
	}
	if h.ExpectsReply {
		first |= bitExpectsReply
	}
	if h.HasStream {
		first |= bitHasStream
	}
	var buf [96]byte // keeps the usual header off the heap
	return appendSized(dst, first, appendFields(buf[:0], h))
}

func appendFields(dst []byte, h *Header) []byte {
	count, total := int64(len(h.Files)), h.totalFileSize()
	payloadBits, countBits := payloadWidths().narrowest(h.PayloadSize), indexWidths().narrowest(count)
	totalBits, actionBit := totalSizeWidths().narrowest(total), nameWidths().narrowest(int64(len(h.Action)))
	dst = append(dst, payloadBits<<6|countBits<<4|totalBits<<2|actionBit<<1)
	if h.IsResponse {
		dst = append(append(dst, h.Parent[:]...), h.ID[:]...)
	} else {
		dst = appendName(append(dst, h.ID[:]...), actionBit, h.Action)
	}
	dst = payloadWidths().append(dst, payloadBits, h.PayloadSize)
	if count == 0 {
		return dst
	}
	dst = totalSizeWidths().append(indexWidths().append(dst, countBits, count), totalBits, total)
	for _, f := range h.Files {
		sizeBits, nameBit := fileSizeWidths().narrowest(f.Size), nameWidths().narrowest(int64(len(f.Name)))
		dst = fileSizeWidths().append(append(dst, sizeBits<<2|nameBit<<1), sizeBits, f.Size)
		dst = appendName(dst, nameBit, f.Name)
	}
	return dst
}

func appendName(dst []byte, bit byte, name string) []byte {
	return append(nameWidths().append(dst, bit, int64(len(name))), name...)
}

// AppendData appends a Data packet, or nothing for no content.
func AppendData(dst, content []byte) []byte { return appendSized(dst, typeData, content) }

// AppendStream appends a Stream packet, or nothing for no content.
func AppendStream(dst, content []byte) []byte { return appendSized(dst, typeStream, content) }

func appendSized(dst []byte, first byte, content []byte) []byte {
	if len(content) == 0 {
		return dst
	}
	size := int64(len(content))
	bits := sizeWidths().narrowest(size)
	return append(sizeWidths().append(append(dst, first|bits<<2), bits, size), content...)
}

// AppendFile appends as many File packets as the content takes.
func AppendFile(dst []byte, index int, content []byte) []byte {
	indexBits := indexWidths().narrowest(int64(index))
	for len(content) > 0 {
		size := int64(min(len(content), maxFilePacketBytes))
		sizeBits := sizeWidths().narrowest(size)
		dst = sizeWidths().append(append(dst, typeFile|sizeBits<<2|indexBits), sizeBits, size)
		dst = append(indexWidths().append(dst, indexBits, int64(index)), content[:size]...)
		content = content[size:]
	}
	return dst
}

// AppendFileEnd appends the packet that ends a file.
func AppendFileEnd(dst []byte, index int) []byte {
	bits := indexWidths().narrowest(int64(index))
	return indexWidths().append(append(dst, typeFileEnd|bits), bits, int64(index))
}
