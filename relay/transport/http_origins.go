package transport

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// fileOrigin is what Chromium and Electron send for a local file. Other browsers send null.
const fileOrigin = "file://"

// Origins says which web pages may use the server. The zero value allows all.
type Origins struct{ patterns []string }

// ParseOrigins reads origins such as https://example.com, https://*.example.com
// for its subdomains, file:// for local files, null for those and sandboxed frames, and * for all.
func ParseOrigins(entries ...string) (Origins, error) {
	var o Origins
	for _, entry := range entries {
		pattern := canonicalOrigin(entry)
		if !isOriginPattern(pattern) {
			return Origins{}, fmt.Errorf("%.64q is not an origin such as https://example.com, https://*.example.com or file://", entry)
		}
		o.patterns = append(o.patterns, pattern)
	}
	return o, nil
}

// canonicalOrigin spells an origin as browsers do.
func canonicalOrigin(origin string) string {
	origin = strings.ToLower(strings.TrimSpace(origin))
	if origin == fileOrigin {
		return origin
	}
	origin = strings.TrimSuffix(origin, "/")
	switch scheme, _, _ := strings.Cut(origin, "://"); scheme {
	case "http":
		return strings.TrimSuffix(origin, ":80")
	case "https":
		return strings.TrimSuffix(origin, ":443")
	}
	return origin
}

func isOriginPattern(pattern string) bool {
	if pattern == "*" || pattern == "null" || pattern == fileOrigin {
		return true
	}
	u, err := url.Parse(pattern)
	return err == nil && u.Host != "" && pattern == u.Scheme+"://"+u.Host &&
		!strings.Contains(strings.TrimPrefix(u.Host, "*."), "*")
}

// allows also admits a request with no origin, which does not come from a web page.
func (o Origins) allows(origin string) bool {
	if len(o.patterns) == 0 || origin == "" {
		return true
	}
	origin = canonicalOrigin(origin)
	return slices.ContainsFunc(o.patterns, func(pattern string) bool {
		if before, after, wild := strings.Cut(pattern, "*"); wild {
			return strings.HasPrefix(origin, before) && strings.HasSuffix(origin, after)
		}
		return origin == pattern || origin == fileOrigin && pattern == "null"
	})
}
