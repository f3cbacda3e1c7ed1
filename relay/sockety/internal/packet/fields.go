package packet

// fields reads integers and strings from bytes. Past the end it returns zeros and sets short.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) bytes(count int) []byte {
	f.short = f.short || count > len(f.rest)
	if f.short {
		return nil
	}
	taken := f.rest[:count]
	f.rest = f.rest[count:]
	return taken
}

func (f *fields) byte() byte { return byte(f.integer(sizeWidths(), 0)) }

// integer reads a value whose width the low two bits choose.
func (f *fields) integer(w widths, bits byte) (value int64) {
	for i, b := range f.bytes(int(w[bits&3])) {
		value |= int64(b) << (8 * i)
	}
	return value
}

// twelveBits reads a value whose high part is in a packet's first byte.
func (f *fields) twelveBits(first byte) int { return int(first&^typeMask)<<8 | int(f.byte()) }

func (f *fields) id() (id ID) {
	copy(id[:], f.bytes(len(id)))
	return id
}

// name reads a string after its length, whose width the lowest bit chooses.
func (f *fields) name(bit byte) []byte { return f.bytes(int(f.integer(nameWidths(), bit&1))) }
