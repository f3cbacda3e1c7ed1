package admin

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/bobbin-relay/bobbin/internal/bearer"
	"github.com/bobbin-relay/bobbin/internal/connlimit"
)

// A Guard serves Routes, and checks the origin and the token of every request under /api/.
type Guard struct {
	Routes *http.ServeMux
	// Tokens are nil if the node has no admin token.
	Tokens *bearer.Tokens
	// Loopback says that only this machine can reach the listener.
	Loopback bool
}

func (g Guard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	setDeadlines(w, r)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	// The mux routes by the same decoded path, and redirects a path that is not clean,
	// so no other spelling reaches the API.
	if !strings.HasPrefix(r.URL.Path, "/api/") {
		g.Routes.ServeHTTP(w, r)
		return
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
	if status, message := g.check(r); status != http.StatusOK {
		if status == http.StatusUnauthorized {
			w.Header().Set("WWW-Authenticate", `Bearer realm="bobbin"`)
		}
		refuse(w, status, message)
		return
	}
	local, _ := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	connlimit.Trust(local)
	if _, pattern := g.Routes.Handler(r); pattern == "" {
		w = jsonErrorWriter{w}
	}
	g.Routes.ServeHTTP(w, r)
}

// setDeadlines runs before the checks, because the server reads the body of a refused request too.
// It ignores its errors, which mean that the caller has gone.
func setDeadlines(w http.ResponseWriter, r *http.Request) {
	connection, deadline := http.NewResponseController(w), time.Now().Add(ioTimeout)
	_ = connection.SetWriteDeadline(deadline)
	if r.ContentLength != 0 { // on a request without a body, a read deadline would end the event stream
		_ = connection.SetReadDeadline(deadline)
	}
}

func (g Guard) check(r *http.Request) (status int, message string) {
	switch {
	case isCrossOrigin(r):
		return http.StatusForbidden, "a web page from another origin may not use the admin API"
	case g.Tokens != nil:
		if err := g.Tokens.Check(r.Header.Get("Authorization")); err != nil {
			return http.StatusUnauthorized, err.Error()
		}
	case !g.Loopback:
		return http.StatusForbidden, "the admin API is off: --admin-listen is not on loopback, so it needs --admin-token-file"
	case !isLoopbackHost(r.Host):
		// A page whose name has been rebound to 127.0.0.1 is same-origin to the browser.
		return http.StatusForbidden, "without --admin-token-file, the admin API answers only to localhost or a loopback address"
	}
	return http.StatusOK, ""
}

// isCrossOrigin differs from [http.CrossOriginProtection] in that it covers GET too.
func isCrossOrigin(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site != "same-origin" && site != "none"
	}
	origin := r.Header.Get("Origin")
	parsed, err := url.Parse(origin)
	return origin != "" && (err != nil || !strings.EqualFold(parsed.Host, r.Host))
}

func isLoopbackHost(hostPort string) bool {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		host = strings.Trim(hostPort, "[]")
	}
	ip, _ := netip.ParseAddr(host)
	return ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

// jsonErrorWriter turns the mux's own 404 and 405 into the API's JSON.
type jsonErrorWriter struct{ http.ResponseWriter }

func (w jsonErrorWriter) WriteHeader(status int) {
	message := "the API has no such route"
	if allowed := w.Header().Get("Allow"); allowed != "" {
		message = "this route takes " + allowed
	}
	refuse(w.ResponseWriter, status, message)
}

func (jsonErrorWriter) Write(text []byte) (int, error) { return len(text), nil }
