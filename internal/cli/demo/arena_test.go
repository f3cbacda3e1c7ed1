package demo_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/cli/demo"
)

func TestArenaIsServedWithItsClient(t *testing.T) {
	for _, target := range []string{"/arena/", "/arena/main.js", "/arena/style.css", "/client/js/src/index.js"} {
		response := get(target)
		policy := response.Header().Get("Content-Security-Policy")
		if response.Code != http.StatusOK || !strings.Contains(policy, "default-src 'self'") {
			t.Errorf("%s: status %d, headers %v", target, response.Code, response.Header())
		}
	}
	if got := get("/arena/embed.go").Code; got != http.StatusNotFound {
		t.Errorf("/arena/embed.go: status %d", got)
	}
	if got := get("/arena").Header().Get("Location"); got != "/arena/" {
		t.Errorf("/arena leads to %q", got)
	}
}

func TestArenaIsToldOfAllNodes(t *testing.T) {
	got := get("/arena/relays.json", demo.Node{Addr: "127.0.0.1:1"}, demo.Node{Addr: "127.0.0.1:2", Down: true}).Body.String()
	if want := `["ws://127.0.0.1:1","ws://127.0.0.1:2"]` + "\n"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
