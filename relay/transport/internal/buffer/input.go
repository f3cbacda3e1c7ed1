package buffer

// An Input is what has arrived and is not yet consumed. Its memory grows and
// shrinks with its length. The zero Input is empty; it is not safe for concurrent use.
type Input struct {
	chunk *chunk
	start int
}

// Bytes returns the input, which is valid until it changes.
func (in *Input) Bytes() []byte {
	if in.chunk == nil {
		return nil
	}
	return in.chunk.data[in.start:]
}

// Len returns how many bytes there are.
func (in *Input) Len() int { return len(in.Bytes()) }

// Cap returns how much memory they take.
func (in *Input) Cap() int {
	if in.chunk == nil {
		return 0
	}
	return cap(in.chunk.data)
}

// Append adds a copy of p.
func (in *Input) Append(pool *Pool, p []byte) {
	if len(p) == 0 {
		return
	}
	if in.chunk == nil || len(p) > cap(in.chunk.data)-len(in.chunk.data) {
		in.move(pool, in.Len()+max(len(p), in.Len()/2))
	}
	in.chunk.data = append(in.chunk.data, p...)
}

// Consume removes the first n bytes.
func (in *Input) Consume(pool *Pool, n int) {
	if n == 0 {
		return
	}
	in.start += n
	switch rest := in.Len(); {
	case rest == 0:
		pool.put(in.chunk)
		*in = Input{}
	case max(rest, smallest) <= in.Cap()/4:
		in.move(pool, rest)
	}
}

func (in *Input) move(pool *Pool, size int) {
	c := pool.get(size)
	c.data = append(c.data, in.Bytes()...)
	if in.chunk != nil {
		pool.put(in.chunk)
	}
	*in = Input{chunk: c}
}
