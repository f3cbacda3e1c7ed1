package admin_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestDashboardAndAllItLoadsNeedNoToken(t *testing.T) {
	token := nodetest.SecretFile(t)
	_, api := start(t, 1, func(c *node.Config) { c.Admin.TokenFile = token })
	references := regexp.MustCompile(`"(?:assets|\.)/([\w.-]+)"`)
	seen := map[string]bool{}
	for queue := []string{"/"}; len(queue) > 0; queue = queue[1:] {
		status, header, body := request(t, "GET", api.BaseURL+queue[0], "", "")
		if status != http.StatusOK || !strings.Contains(header.Get("Content-Security-Policy"), "frame-ancestors 'none'") {
			t.Errorf("%s: status %d, headers %v", queue[0], status, header)
		}
		for _, match := range references.FindAllSubmatch(body, -1) {
			if path := "/assets/" + string(match[1]); !seen[path] {
				seen[path], queue = true, append(queue, path)
			}
		}
	}
	if !seen["/assets/api.js"] {
		t.Errorf("found only %v", seen)
	}
}
