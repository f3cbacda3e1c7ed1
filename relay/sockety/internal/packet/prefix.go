package packet

// maxPrefixBytes is the size of the longer Fast Reply.
const maxPrefixBytes = 2 + len(ID{})

// A prefix is a packet without its content.
type prefix struct {
	first byte
	// size is that of the content.
	size int64
	// number is a count of lanes, a lane, a reply code or a file's index.
	number int
	id     ID
}

func readHello(f *fields) (prefix, error) {
	p := prefix{first: f.byte()}
	switch p.first {
	case helloMark | helloOne:
		p.number = 1
	case helloMark | helloByte:
		p.number = int(f.byte())
		if p.number == 0 {
			p.number = 256 // as both real clients write it
		}
	case helloMark | helloWord:
		p.number = int(f.integer(sizeWidths(), 1))
		if !f.short && (p.number == 0 || p.number > MaxLanes) {
			return p, malformed("the connection header has %d channels, outside 1 to %d", p.number, MaxLanes)
		}
	case helloMark | helloAllMax:
		p.number = MaxLanes
	default:
		return p, malformed("byte %#02x does not begin a Sockety connection", p.first)
	}
	return p, nil
}

func readPrefix(f *fields) (prefix, error) {
	p := prefix{first: f.byte()}
	switch p.first & typeMask {
	case typeSwitchLow:
		p.number = int(p.first)
	case typeSwitch:
		p.number = f.twelveBits(p.first)
	case typeFastReplyLow:
		p.number, p.id = int(p.first&^typeMask), f.id()
	case typeFastReply:
		p.number, p.id = f.twelveBits(p.first), f.id()
	case typeMessage, typeResponse, typeContinue, typeStream, typeData:
		p.size = f.integer(sizeWidths(), p.first>>2)
	case typeFile:
		p.size, p.number = f.integer(sizeWidths(), p.first>>2), int(f.integer(indexWidths(), p.first))
	case typeFileEnd:
		p.number = int(f.integer(indexWidths(), p.first))
	case typeStreamEnd, typeAbort, typeHeartbeat, typeGoAway:
	default:
		return p, malformed("byte %#02x begins no packet", p.first)
	}
	return p, nil
}
