package transfer

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// overheadBytes is added to a chunk's size for each packet and each end of a part.
const overheadBytes = 8

// ends lists the files and the stream that end after a chunk's content.
type ends struct {
	Files  []int `json:"files,omitzero"`
	Stream bool  `json:"stream,omitzero"`
	// Last ends the whole transfer, and Failure is why it is not complete.
	Last    bool          `json:"last,omitzero"`
	Failure reason.Reason `json:"failure,omitzero"`
}

// A chunk gathers content until it is first pulled. It travels as a line of
// JSON with its ends, and then File and Stream packets that suit any lane.
type chunk struct {
	filePackets, stream []byte
	ends                ends
	// size is what the chunk counts for in its sender's window.
	size   int
	sealed []byte
}

// available returns how much more content the chunk takes.
func (c *chunk) available(limit int) int {
	if c.sealed != nil {
		return 0
	}
	return limit - c.size
}

// add takes some of an event's content, or its end of a part, and returns what that counts for.
func (c *chunk) add(e *packet.Event, content []byte) (size int) {
	switch e.Kind {
	case packet.FileData:
		c.filePackets = packet.AppendFile(c.filePackets, e.File, content)
	case packet.FileEnd:
		c.ends.Files = append(c.ends.Files, e.File)
	case packet.StreamData:
		c.stream = append(c.stream, content...)
	case packet.StreamEnd:
		c.ends.Stream = true
	}
	size = len(content) + overheadBytes
	c.size += size
	return size
}

func (c *chunk) seal() []byte {
	if c.sealed == nil {
		const streamPrefixBytes = 5
		line, _ := json.Marshal(c.ends) // these types always have an encoding
		sealed := make([]byte, 0, len(line)+1+len(c.filePackets)+streamPrefixBytes+len(c.stream))
		sealed = append(append(append(sealed, line...), '\n'), c.filePackets...)
		*c = chunk{size: c.size, sealed: packet.AppendStream(sealed, c.stream)}
	}
	return c.sealed
}

func abortChunk(why reason.Reason) []byte {
	c := chunk{ends: ends{Last: true, Failure: why}}
	return c.seal()
}

func unseal(sealed []byte) (packets []byte, e ends, err error) {
	line, packets, found := bytes.Cut(sealed, []byte{'\n'})
	if !found {
		return nil, ends{}, errors.New("a chunk lacks its first line")
	}
	if err := json.Unmarshal(line, &e); err != nil {
		return nil, ends{}, fmt.Errorf("read a chunk: %w", err)
	}
	return packets, e, nil
}
