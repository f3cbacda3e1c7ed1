//go:build compat

package compat

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// startNode starts a lone node of a tree, which has cluster ports and so the cluster's metrics.
func startNode(t *testing.T, tr tree, flags ...string) *nodeproc.Process {
	return nodetest.StartProcesses(t, 0).AddProgram(tr.bobbin(), flags...)
}

// optionalListeners are the flags that turn on all that is off by default.
func optionalListeners(t *testing.T) []string {
	key := nodetest.WriteFile(t, "key", mustRun(t, "", released.bobbin(), "telehash-key"))
	return []string{
		"--messenger-listen=127.0.0.1:0", "--sockety-listen=127.0.0.1:0", "--backend-listen=127.0.0.1:0",
		"--telehash-listen=127.0.0.1:0", "--telehash-key-file=" + key, "--channels=" + released.path("config/samples"),
	}
}

// candidatePaths returns every string in the release's relay that could be a route.
// A path that ends in a slash may be a prefix, so it is also tried with each word of its package.
func candidatePaths(t *testing.T) []string {
	pattern := regexp.MustCompile(`^(?:[A-Z]+ )?(/[\w/.-]*)(?:\{\$\})?$`)
	word := regexp.MustCompile(`^[a-z]+$`)
	var paths []string
	for _, files := range parseSource(t, released, "internal/node", "relay") {
		literals := stringLiterals(files)
		for _, literal := range literals {
			match := pattern.FindStringSubmatch(literal)
			if match == nil {
				continue
			}
			path := match[1]
			paths = append(paths, path)
			for _, other := range literals {
				if path != "/" && strings.HasSuffix(path, "/") && word.MatchString(other) {
					paths = append(paths, path+other)
				}
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(paths)))
}

// servedRoutes returns the candidates that a node serves. A route that refuses the empty request still counts.
func servedRoutes(t *testing.T, p *nodeproc.Process, paths []string) []string {
	client := http.Client{Timeout: nodetest.Patience}
	defer client.CloseIdleConnections()
	var routes []string
	for _, listener := range []string{node.AdminListener, node.GameListener} {
		for _, path := range paths {
			for _, method := range []string{http.MethodGet, http.MethodPost} {
				request, err := http.NewRequestWithContext(t.Context(), method, "http://"+p.Addr(listener)+path, nil)
				check(t, err)
				response, err := client.Do(request)
				check(t, err)
				response.Body.Close()
				if response.StatusCode != http.StatusNotFound && response.StatusCode != http.StatusMethodNotAllowed {
					routes = append(routes, method+" "+path+" on the "+listener+" port")
				}
			}
		}
	}
	return routes
}

func TestRoutes(t *testing.T) {
	t.Parallel()
	paths, flags := candidatePaths(t), optionalListeners(t)
	before := servedRoutes(t, startNode(t, released, flags...), paths)
	t.Logf("the release has:\n%s", strings.Join(before, "\n"))
	check(t, missing(before, servedRoutes(t, startNode(t, today, flags...), paths)))

	t.Run("the check notices a route that is gone", func(t *testing.T) {
		withoutTelehash := servedRoutes(t, startNode(t, today), paths)
		wantFailure(t, missing(before, withoutTelehash), "GET /api/v1/telehash/seeds")
		wantFailure(t, missing(before, nil), "POST /api/v1/kick", "POST /poll", "GET /healthz", "GET / ")
	})
}
