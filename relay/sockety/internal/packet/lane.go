package packet

// ended marks a file in filesLeft whose File End has arrived.
const ended = -1

// A lane is what one unfinished message still lacks. A free lane is nil.
type lane struct {
	headerParser
	payloadLeft int64
	filesLeft   []int64
	openFiles   int
	streaming   bool
}

func newLane(first byte) *lane {
	l := new(lane)
	l.header = Header{
		IsResponse:   first&typeMask == typeResponse,
		ExpectsReply: first&bitExpectsReply != 0,
		HasStream:    first&bitHasStream != 0,
	}
	return l
}

// expectContent follows the end of the header.
func (l *lane) expectContent() {
	h := &l.header
	l.payloadLeft = h.PayloadSize
	l.openFiles = len(h.Files)
	l.streaming = h.HasStream
	l.filesLeft = make([]int64, len(h.Files))
	for i, f := range h.Files {
		l.filesLeft[i] = f.Size
	}
}

func (l *lane) finished() bool {
	return l.complete() && l.payloadLeft == 0 && l.openFiles == 0 && !l.streaming
}

// admit returns why a packet of one of the lane's parts cannot come now.
func (l *lane) admit(p prefix) error {
	kind := p.first & typeMask
	switch {
	case l == nil:
		return malformed("packet %#02x came with no message in progress", p.first)
	case kind == typeAbort:
		return nil
	case kind == typeContinue && l.complete():
		return malformed("a Continue packet came after the header's end")
	case kind == typeContinue:
		return nil
	case !l.complete():
		return malformed("packet %#02x came before the header's end", p.first)
	case kind == typeData && l.payloadLeft == 0:
		return malformed("a Data packet came with no payload due")
	case kind == typeData && p.size > l.payloadLeft:
		return malformed("the payload overruns its declared %d bytes", l.header.PayloadSize)
	case (kind == typeStream || kind == typeStreamEnd) && !l.streaming:
		return malformed("packet %#02x came with no stream open", p.first)
	case kind == typeFile || kind == typeFileEnd:
		return l.admitFile(p)
	}
	return nil
}

func (l *lane) admitFile(p prefix) error {
	switch {
	case p.number >= len(l.filesLeft):
		return malformed("file %d is not among the message's %d files", p.number, len(l.filesLeft))
	case l.filesLeft[p.number] == ended:
		return malformed("file %d has ended already", p.number)
	case p.size > l.filesLeft[p.number]:
		return malformed("file %d overruns its declared %d bytes", p.number, l.header.Files[p.number].Size)
	}
	return nil
}
