package replog

// IsSlow reports whether [Shard.Receive] may work on all of a shard's channels for the frame.
func IsSlow(frame []byte) bool {
	return len(frame) > 0 && (frame[0] == frameReport || frame[0] == frameSync || frame[0] == frameRecall)
}
