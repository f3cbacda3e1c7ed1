package demo_test

import (
	"net/http"
	"net/http/httptest"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/cli/demo"
)

func get(target string, nodes ...demo.Node) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	demo.Handler(func() []demo.Node { return nodes }).ServeHTTP(response, httptest.NewRequest(http.MethodGet, target, nil))
	return response
}

func TestEverythingThePageLoadsIsServed(t *testing.T) {
	reference := regexp.MustCompile(`(?:src=|href=|from )"(\./[^"?]+)"`)
	seen := map[string]bool{"/": true}
	for queue := []string{"/"}; len(queue) > 0; queue = queue[1:] {
		response := get(queue[0])
		if response.Code != http.StatusOK || !strings.Contains(response.Header().Get("Content-Security-Policy"), "default-src 'self'") {
			t.Errorf("%s: status %d, headers %v", queue[0], response.Code, response.Header())
		}
		for _, match := range reference.FindAllStringSubmatch(response.Body.String(), -1) {
			if next := path.Join(path.Dir(queue[0]), match[1]); !seen[next] {
				seen[next], queue = true, append(queue, next)
			}
		}
	}
	if !seen["/client/wire.js"] || !seen["/style.css"] {
		t.Errorf("the page loads only %v", seen)
	}
}

func TestNothingElseIsServed(t *testing.T) {
	for _, target := range []string{"/demo.go", "/client/", "/client/..%2fpackage.json", "/page/index.html"} {
		if response := get(target); response.Code == http.StatusOK {
			t.Errorf("%s is served: %s", target, response.Body)
		}
	}
}

func TestNodes(t *testing.T) {
	got := get("/nodes.json", demo.Node{Name: "a", Addr: "127.0.0.1:1", Peers: []uint16{7}}, demo.Node{Name: "b", Down: true}).Body.String()
	if want := `[{"name":"a","addr":"127.0.0.1:1","down":false,"peers":[7]},{"name":"b","addr":"","down":true}]` + "\n"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got := get("/nodes.json").Body.String(); got != "[]\n" {
		t.Errorf("no nodes are %s", got)
	}
}
