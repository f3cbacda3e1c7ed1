package packet

import "github.com/bobbin-relay/bobbin/relay/reason"

// What a [Decoder] accepts.
const (
	MaxFiles       = 4096
	MaxHeaderBytes = 192 << 10
	// MaxOpenBytes bounds the headers of all unfinished messages together.
	MaxOpenBytes = 2 << 20
	// fileOverheadBytes is what a file takes in memory beyond its bytes in the header.
	fileOverheadBytes = 32
)

// A headerParser builds a header from pieces that may be cut anywhere. It takes
// the opening fields, and then each file, once they are all there.
type headerParser struct {
	header   Header
	received int
	pending  []byte

	opened        bool
	files         int
	totalFileSize int64
}

func (p *headerParser) complete() bool { return p.opened && len(p.header.Files) == p.files }

func (p *headerParser) cost() int { return p.received + fileOverheadBytes*len(p.header.Files) }

// feed returns how many bytes of the piece lie past the header's end.
func (p *headerParser) feed(piece []byte) (excess int, err error) {
	p.received += len(piece)
	buffered := len(p.pending) > 0
	if buffered {
		p.pending = append(p.pending, piece...)
		piece = p.pending
	}
	rest := p.parse(piece)
	switch {
	case p.files > MaxFiles:
		return 0, reason.MessageTooLarge.Because("a message has %d files; the limit is %d", p.files, MaxFiles)
	case !p.complete():
		if !buffered || len(rest) < len(piece) {
			p.pending = append([]byte(nil), rest...)
		}
		return 0, nil
	case p.totalFileSize != p.header.totalFileSize():
		return 0, malformed("files of %d bytes are declared as %d in all", p.header.totalFileSize(), p.totalFileSize)
	}
	p.pending = nil
	return len(rest), nil
}

func (p *headerParser) parse(input []byte) (rest []byte) {
	for !p.complete() && p.files <= MaxFiles {
		f := fields{rest: input}
		if p.opened {
			p.parseFile(&f)
		} else {
			p.parseOpening(&f)
		}
		if f.short {
			break
		}
		input = f.rest
	}
	return input
}

func (p *headerParser) parseOpening(f *fields) {
	h := &p.header
	flags := f.byte()
	var action []byte
	if h.IsResponse {
		h.Parent, h.ID = f.id(), f.id()
	} else {
		h.ID, action = f.id(), f.name(flags>>1)
	}
	h.PayloadSize = f.integer(payloadWidths(), flags>>6)
	files := f.integer(indexWidths(), flags>>4)
	if flags>>4&3 != 0 {
		p.totalFileSize = f.integer(totalSizeWidths(), flags>>2)
	}
	if !f.short {
		p.opened = true
		p.files = int(files)
		h.Action = string(action)
	}
}

func (p *headerParser) parseFile(f *fields) {
	flags := f.byte()
	size, name := f.integer(fileSizeWidths(), flags>>2), f.name(flags>>1)
	if !f.short {
		p.header.Files = append(p.header.Files, File{Name: string(name), Size: size})
	}
}

func malformed(format string, args ...any) error {
	return reason.ProtocolError.Because(format, args...)
}
