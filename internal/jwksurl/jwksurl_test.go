package jwksurl

import (
	"context"
	"crypto/x509"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// A provider answers in place of the network.
type provider func(*http.Request) (*http.Response, error)

func (p provider) RoundTrip(r *http.Request) (*http.Response, error) { return p(r) }

func answering(status int, body string, header ...string) provider {
	return func(*http.Request) (*http.Response, error) {
		response := &http.Response{StatusCode: status, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(body))}
		for pair := range slices.Chunk(header, 2) {
			response.Header.Set(pair[0], pair[1])
		}
		return response, nil
	}
}

// follow runs for a span of a bubble's time. It returns the second at which each fetch ended, and the last one's error.
func follow(t *testing.T, p provider, span time.Duration, stale <-chan struct{}) (seconds []int, last error) {
	t.Helper()
	client, err := newClient()
	if err != nil {
		t.Fatal(err)
	}
	client.Transport = p
	began := time.Now()
	report := func(err error) {
		seconds = append(seconds, int(time.Since(began)/time.Second))
		last = err
	}
	load := func([]byte) error { return nil }
	f, err := newFollower(Config{URL: "https://provider.test/keys", MaxInterval: 15 * time.Minute, Load: load, Report: report, Stale: stale}, client)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), span)
	defer cancel()
	f.Run(ctx)
	return seconds, last
}

func TestSchedule(t *testing.T) {
	for name, test := range map[string]struct {
		provider    provider
		alwaysStale bool
		span        time.Duration
		want        []int
	}{
		"no cache headers":       {answering(200, "{}"), false, 150 * time.Second, []int{0, 60, 120}},
		"max-age":                {answering(200, "{}", "Cache-Control", "max-age=300"), false, 11 * time.Minute, []int{0, 300, 600}},
		"a short max-age":        {answering(200, "{}", "Cache-Control", "max-age=1"), false, 90 * time.Second, []int{0, 60}},
		"a long max-age":         {answering(200, "{}", "Cache-Control", "max-age=86400"), false, 20 * time.Minute, []int{0, 900}},
		"unknown keys":           {answering(200, "{}"), true, 35 * time.Second, []int{0, 10, 20, 30}},
		"a cacheable failure":    {answering(503, "", "Cache-Control", "max-age=600"), false, 40 * time.Second, []int{0, 1, 3, 7, 15, 25, 35}},
		"unknown keys in outage": {answering(503, ""), true, 40 * time.Second, []int{0, 1, 3, 7, 15, 25, 35}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				stale := make(chan struct{})
				if test.alwaysStale {
					close(stale)
				}
				if got, _ := follow(t, test.provider, test.span, stale); !slices.Equal(got, test.want) {
					t.Errorf("fetched at the seconds %v; want %v", got, test.want)
				}
			})
		})
	}
}

func TestFetchesAreBounded(t *testing.T) {
	silent := func(r *http.Request) (*http.Response, error) {
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	for want, p := range map[string]provider{
		"more than 1048576 bytes": answering(200, strings.Repeat(" ", maxBodyBytes+1)),
		"status code=404":         answering(404, "{}"),
		"more than 5 redirects":   answering(302, "", "Location", "/again"),
		"from https to http":      answering(302, "", "Location", "http://provider.test/keys"),
		"deadline exceeded":       silent,
	} {
		t.Run(want, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				if _, err := follow(t, p, fetchTimeout+time.Second/2, nil); err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("the fetch ended with %v", err)
				}
			})
		})
	}
}

func TestAnImageWithoutAuthoritiesGetsTheBundledOnes(t *testing.T) {
	bundled, err := rootsOrBundled(x509.NewCertPool())
	if err != nil || bundled.Equal(x509.NewCertPool()) {
		t.Fatalf("there are no authorities; the error is %v", err)
	}
	if chosen, err := rootsOrBundled(bundled); err != nil || chosen != bundled {
		t.Errorf("the system's authorities were replaced; the error is %v", err)
	}
}
