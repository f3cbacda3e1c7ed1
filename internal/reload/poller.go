// Package reload keeps a running node up to date with its small files: secrets,
// keys, certificates, lists and RelayChannels.
package reload

import (
	"context"
	"math"
	"time"
)

// Forever is the age that a [Poller] reports after [Poller.Reload]: whoever asks
// for a reload has finished writing, so nothing needs to wait.
const Forever time.Duration = math.MaxInt64

// A Source is a group of files that change together.
type Source struct {
	// Interval is the time between two polls.
	Interval time.Duration
	Read     func() (Snapshot, error)
	// Apply is called at each poll that finds the files as the previous poll did,
	// so a save in progress is not applied. Age is how long they have been unchanged.
	Apply func(files Snapshot, age time.Duration) error
}

// A Poller reads a [Source] at intervals. Unlike file notifications, polling
// sees through the symbolic links by which Kubernetes swaps a mounted volume.
type Poller struct {
	source    Source
	requested chan struct{}

	// Only Run uses these.
	seen      Snapshot
	seenSince time.Time
	lastError string
}

// NewPoller starts from the files that the caller has already loaded.
func NewPoller(source Source, loaded Snapshot) *Poller {
	return &Poller{source: source, requested: make(chan struct{}, 1), seen: loaded, seenSince: time.Now()}
}

// Reload makes Run read and apply the files now, and report a failure even if it
// has done so before. It does not block, and any goroutine may call it.
func (p *Poller) Reload() {
	select {
	case p.requested <- struct{}{}:
	default:
	}
}

// Run polls until ctx ends. It reports a lasting failure once.
func (p *Poller) Run(ctx context.Context, report func(error)) {
	ticker := time.NewTicker(p.source.Interval)
	defer ticker.Stop()
	for {
		var err error
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			err = p.poll(false)
		case <-p.requested:
			p.lastError = ""
			err = p.poll(true)
		}
		if err == nil {
			p.lastError = ""
		} else if err.Error() != p.lastError {
			p.lastError = err.Error()
			report(err)
		}
	}
}

func (p *Poller) poll(requested bool) error {
	files, err := p.source.Read()
	if err != nil {
		p.seen, p.seenSince = Snapshot{}, time.Now()
		return err
	}
	changed := !files.Equal(p.seen)
	if changed {
		p.seen, p.seenSince = files, time.Now()
	}
	switch {
	case requested:
		return p.source.Apply(files, Forever)
	case changed:
		return nil
	}
	return p.source.Apply(files, time.Since(p.seenSince))
}
