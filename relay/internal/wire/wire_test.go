package wire

import "testing"

// A backend's write can have more keys than the library takes by default, and must be refused for that by its channel.
func TestALargeMapIsReadBack(t *testing.T) {
	const size = 1<<17 + 1
	written := make(map[int]bool, size)
	for key := range size {
		written[key] = true
	}
	read, err := Unmarshal[map[int]bool](Marshal(0, written)[1:])
	if err != nil || len(read) != size {
		t.Errorf("read %d of %d keys: %v", len(read), size, err)
	}
}
