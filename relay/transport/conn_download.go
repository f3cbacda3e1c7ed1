package transport

// downloadProgress notices a client that is working through a backlog. Such a client
// is not idle, though it is silent: the ping that it would answer is behind the backlog.
//
// Only a backlog that is large and has lasted for two ticks counts. The kernel takes
// other output whether or not the client reads, so that would keep a frozen client connected.
type downloadProgress struct {
	backlogTicks uint8 // since the backlog was last small, up to minBacklogTicks
	progressed   bool  // since the last tick
}

const (
	minBacklogTicks = 2
	minBacklogBytes = 16 << 10
)

// sent records that the socket took some bytes, and that backlog bytes are left.
func (d *downloadProgress) sent(backlog int) {
	if d.backlogTicks == minBacklogTicks {
		d.progressed = true
	}
	if backlog < minBacklogBytes {
		d.backlogTicks = 0
	}
}

// tick reports whether the client has made progress since the last tick.
func (d *downloadProgress) tick(backlog int) bool {
	if backlog >= minBacklogBytes {
		d.backlogTicks = min(d.backlogTicks+1, minBacklogTicks)
	}
	progressed := d.progressed
	d.progressed = false
	return progressed
}

// isDownloading must be called once in each tick.
func (c *conn) isDownloading() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.download.tick(c.backlog())
}
