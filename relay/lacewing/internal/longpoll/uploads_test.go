package longpoll

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestLargeUploadsShareABudgetThatSmallOnesIgnore(t *testing.T) {
	var all uploads
	post := func(size int) (func(), reason.Reason) {
		r := httptest.NewRequest(http.MethodPost, "/send", strings.NewReader(strings.Repeat("x", size)))
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		return all.readForm(httptest.NewRecorder(), r, 1<<20)
	}
	const others = maxUploadBytes - 100<<10
	all.bytes.Store(others)
	var releases []func()
	for _, c := range []struct {
		size int
		want reason.Code
	}{{90 << 10, ""}, {90 << 10, reason.MemoryPressure}, {100, ""}} {
		release, refusal := post(c.size)
		releases = append(releases, release)
		if refusal.Code != c.want {
			t.Errorf("%d bytes got %+v, want the code %q", c.size, refusal, c.want)
		}
	}
	for _, release := range releases {
		release()
	}
	if left := all.bytes.Load() - others; left != 0 {
		t.Errorf("%d bytes are still counted", left)
	}
}
