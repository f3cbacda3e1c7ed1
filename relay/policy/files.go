package policy

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/internal/reload"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

const (
	pollInterval = 250 * time.Millisecond
	// shrinkWait delays a change that removes something, since half a file is often valid too.
	shrinkWait = 3 * time.Second
	// maxLag is how far one node's copy of the files may be behind another's.
	//
	// A revision is the time of the edit. A time that is wrongly in the future would
	// keep its rules in force for ever. So unchanged files are published again, at a
	// revision that trails the clock by maxLag.
	maxLag = 3 * time.Minute
)

// Files is a source that follows a file, or a folder of them.
type Files struct {
	path    string
	log     *slog.Logger
	publish func(*channel.Catalog)
	poller  *reload.Poller

	inForce   reload.Snapshot
	resources []*v1alpha1.RelayChannel
	revision  time.Time

	// pending keeps a change that is delayed or wrong from being parsed at every poll.
	pending *parsedFiles
}

type parsedFiles struct {
	files    reload.Snapshot
	declared []Declaration
	err      error
}

// OpenFiles publishes the first catalog, or returns what is wrong with the files.
func OpenFiles(path string, log *slog.Logger, publish func(*channel.Catalog)) (*Files, error) {
	read := func() (reload.Snapshot, error) { return readFiles(path) }
	files, err := read()
	if err != nil {
		return nil, err
	}
	declared, _, err := parseFiles(files)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	f := &Files{path: path, log: log, publish: publish}
	f.poller = reload.NewPoller(reload.Source{Interval: pollInterval, Read: read, Apply: f.apply}, files)
	if files.Modified.Before(now.Add(-maxLag)) {
		files.Modified = now.Add(-maxLag)
	}
	f.adopt(files, declared, now)
	return f, nil
}

// Run publishes a catalog for each good change, until ctx ends.
func (f *Files) Run(ctx context.Context) {
	f.poller.Run(ctx, func(err error) {
		f.log.Error("cannot load the RelayChannels; keeping the last good ones", "cause", err)
	})
}

// Reload makes Run apply a change now, even one that removes something. It does not block.
func (f *Files) Reload() { f.poller.Reload() }

func (f *Files) apply(files reload.Snapshot, age time.Duration) error {
	now := time.Now()
	if files.Equal(f.inForce) {
		f.pending = nil
		if now.Sub(f.revision) > maxLag+maxLag/3 {
			f.publishAt(now.Add(-maxLag))
		}
		return nil
	}
	if f.pending == nil || !files.Equal(f.pending.files) {
		declared, _, err := parseFiles(files)
		f.pending = &parsedFiles{files: files, declared: declared, err: err}
	}
	if f.pending.err != nil {
		return f.pending.err
	}
	if age < shrinkWait && (shrunk(f.inForce, files) || f.wouldLose(f.pending.declared)) {
		return nil
	}
	if path := emptiedFile(f.inForce, files); path != "" {
		return fmt.Errorf("%s is empty; to declare nothing in it, leave a comment there", reload.DisplayPath(path))
	}
	f.adopt(files, f.pending.declared, now)
	return nil
}

// wouldLose reports whether some resource in force is not among the declared.
func (f *Files) wouldLose(declared []Declaration) bool {
	kept := map[string]string{}
	for _, d := range declared {
		kept[d.Resource.Name] = d.Resource.ChannelName()
	}
	return slices.ContainsFunc(f.resources, func(r *v1alpha1.RelayChannel) bool { return kept[r.Name] != r.ChannelName() })
}

func (f *Files) adopt(files reload.Snapshot, declared []Declaration, now time.Time) {
	f.inForce, f.resources = files, nil
	for _, d := range declared {
		f.resources = append(f.resources, d.Resource)
	}
	f.publishAt(nextRevision(f.revision, files.Modified, now))
	f.log.Info("loaded the RelayChannels", "count", len(declared), "from", f.path)
}

func (f *Files) publishAt(revision time.Time) {
	f.revision = revision
	f.publish(newCatalog(uint64(revision.UnixNano()), f.resources))
}

// nextRevision is the time of the edit, unless that cannot be true, as for a restored backup.
func nextRevision(last, modified, now time.Time) time.Time {
	switch {
	case modified.After(last) && !modified.After(now):
		return modified
	case now.Round(0).After(last):
		return now.Round(0) // drops the monotonic reading, which the times of files lack
	}
	return last.Add(time.Nanosecond)
}
