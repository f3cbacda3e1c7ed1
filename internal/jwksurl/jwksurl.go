// Package jwksurl follows the keys that an identity provider publishes at a URL.
//
// The fetch and its schedule are those of httprc, the refresher under jwx's key cache. Its
// own loop is not used, because that lets the cache headers of a failed answer put off the next try.
package jwksurl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/lestrrat-go/httprc/v3"
)

const (
	fetchTimeout = 10 * time.Second
	maxBodyBytes = 1 << 20
	// minInterval is the time between refreshes, unless the provider's cache headers ask for more.
	minInterval = time.Minute
	// maxPause is the least time between two fetches, however many unknown keys clients present.
	// Only the first few tries after a failure come sooner.
	maxPause = 10 * time.Second
)

// Config describes a [Follower].
type Config struct {
	URL string
	// MaxInterval is the longest time between refreshes.
	MaxInterval time.Duration
	// Load is given each answer with status 200. Its error makes the fetch a failed one.
	Load func(body []byte) error
	// Report is told how each fetch has ended.
	Report func(error)
	// Stale asks for a refresh ahead of time.
	Stale <-chan struct{}
}

// A Follower fetches one URL again and again.
type Follower struct {
	config   Config
	resource *httprc.ResourceBase[struct{}]
}

// New returns a Follower that has fetched nothing yet.
func New(config Config) (*Follower, error) {
	if err := checkURL(config.URL); err != nil {
		return nil, err
	}
	client, err := newClient()
	if err != nil {
		return nil, err
	}
	return newFollower(config, client)
}

func newFollower(config Config, client *http.Client) (f *Follower, err error) {
	f = &Follower{config: config}
	f.resource, err = httprc.NewResource(config.URL, httprc.TransformFunc[struct{}](f.load), httprc.WithHTTPClient(client),
		httprc.WithMinInterval(min(minInterval, config.MaxInterval)), httprc.WithMaxInterval(config.MaxInterval))
	return f, err
}

func checkURL(text string) error {
	parsed, err := url.Parse(text)
	switch {
	case err != nil || parsed.Hostname() == "" || parsed.Scheme != "https" && parsed.Scheme != "http":
		return errors.New("it is not an https:// or http:// URL")
	case parsed.User != nil:
		return errors.New("it has a user or a password, which would end up in the log")
	}
	return nil
}

// load bounds the body itself, because httprc's own limit is about a gigabyte.
func (f *Follower) load(_ context.Context, response *http.Response) (struct{}, error) {
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBodyBytes+1))
	if err != nil {
		return struct{}{}, fmt.Errorf("read the answer: %w", err)
	}
	if len(body) > maxBodyBytes {
		return struct{}{}, fmt.Errorf("the answer has more than %d bytes", maxBodyBytes)
	}
	return struct{}{}, f.config.Load(body)
}

// Run fetches until ctx ends.
func (f *Follower) Run(ctx context.Context) {
	for failures := 0; ; {
		err := f.resource.Sync(ctx)
		if ctx.Err() != nil {
			return
		}
		f.config.Report(err)
		if err == nil {
			failures = 0
		} else {
			failures++
		}
		wait(ctx, min(pauseAfter(failures), f.config.MaxInterval), nil)
		if err == nil {
			wait(ctx, time.Until(f.resource.Next()), f.config.Stale)
		}
	}
}

// pauseAfter returns the least time until the next fetch, after so many failures in a row.
func pauseAfter(failures int) time.Duration {
	const quickTries = 4
	if failures == 0 || failures > quickTries {
		return maxPause
	}
	return time.Second << (failures - 1)
}

func wait(ctx context.Context, d time.Duration, sooner <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	case <-sooner:
	}
}
