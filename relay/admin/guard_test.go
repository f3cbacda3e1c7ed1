package admin_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/bearer"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/admin"
	"github.com/bobbin-relay/bobbin/relay/control"
)

func TestGuard(t *testing.T) {
	t.Parallel()
	routes, tokens := http.NewServeMux(), new(bearer.Tokens)
	check(t, tokens.Load([]byte("s3cret")))
	for _, route := range []string{"GET /api/v1/another/part", "GET /metrics"} {
		routes.HandleFunc(route, func(http.ResponseWriter, *http.Request) {})
	}
	local, exposed := admin.Guard{Routes: routes, Loopback: true}, admin.Guard{Routes: routes}
	locked := admin.Guard{Routes: routes, Tokens: tokens, Loopback: true}
	const path, token = "/api/v1/another/part", "Authorization: Bearer s3cret\n"
	for _, test := range []struct {
		guard        admin.Guard
		url, headers string
		want         int
	}{
		{local, "127.0.0.1:9121" + path, "", 200},
		{local, "[::1]" + path, "", 200},
		{local, "LOCALHOST:1" + path, "Sec-Fetch-Site: same-origin", 200},
		{local, "localhost:1" + path, "Origin: http://localhost:1", 200},
		{local, "rebound.example:9121" + path, "Sec-Fetch-Site: same-origin", 403},
		{local, "127.0.0.1.example" + path, "", 403},
		{local, "localhost:1" + path, "Origin: http://localhost:2", 403},
		{local, "localhost" + path, "Origin: null", 403},
		{local, "localhost" + path, "Sec-Fetch-Site: cross-site", 403},
		{local, "localhost" + path, "Sec-Fetch-Site: same-site", 403},
		{exposed, "localhost" + path, "", 403},
		{exposed, "relay.example/metrics", "", 200},
		{locked, "relay.example" + path, token, 200},
		{locked, "relay.example/metrics", "", 200},
		{locked, "localhost" + path, "", 401},
		{locked, "localhost" + path + "?token=s3cret", "Authorization: Bearer wrong", 401},
		{locked, "localhost/%61pi/v1/another/part", "", 401},
		{locked, "localhost/metrics/.." + path, "", 307},
		{locked, "localhost/api/v1/unknown", "", 401},
		{locked, "localhost" + path, token + "Origin: http://other.example", 403},
	} {
		request, answer := httptest.NewRequest(http.MethodGet, "http://"+test.url, nil), httptest.NewRecorder()
		for line := range strings.Lines(test.headers) {
			name, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
			request.Header.Set(name, value)
		}
		test.guard.ServeHTTP(answer, request)
		if answer.Code != test.want {
			t.Errorf("%s with %q: got %d %s, want %d", test.url, test.headers, answer.Code, answer.Body, test.want)
		}
	}
}

func request(t *testing.T, method, url, contentType, body string) (status int, header http.Header, answer []byte) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	check(t, err)
	req.Header.Set("Content-Type", contentType)
	resp, err := http.DefaultClient.Do(req)
	check(t, err)
	defer resp.Body.Close()
	answer, err = io.ReadAll(resp.Body)
	check(t, err)
	return resp.StatusCode, resp.Header, answer
}

func TestNodeNeedsATokenOffLoopback(t *testing.T) {
	t.Parallel()
	file := nodetest.WriteFile(t, "token", " s3cret\n")
	for _, test := range []struct{ file, token, want string }{
		{"", "", "needs --admin-token-file (HTTP 403)"}, {file, "", "Bearer TOKEN` (HTTP 401)"}, {file, "guess", "wrong (HTTP 401)"}, {file, "s3cret", ""},
	} {
		c := nodetest.Start(t, 1, func(c *node.Config) { c.Admin = node.AdminConfig{Listen: ":0", TokenFile: test.file} })
		addr := c.Addr(0, node.AdminListener)
		api := adminv1.Client{BaseURL: "http://127.0.0.1" + addr[strings.LastIndex(addr, ":"):], Token: test.token}
		if _, err := api.Nodes(t.Context()); (err == nil) != (test.want == "") || err != nil && !strings.HasSuffix(err.Error(), test.want) {
			t.Errorf("%+v: got %v", test, err)
		}
		<-c.Nodes[0].Ready()
		for _, path := range []string{"/healthz", "/readyz", "/metrics"} {
			if status, _, _ := request(t, "GET", api.BaseURL+path, "", ""); status != http.StatusOK {
				t.Errorf("%s answers %d", path, status)
			}
		}
		if log := c.Log(); strings.Contains(log, "s3cret") || strings.Contains(log, "guess") {
			t.Errorf("the log has a token:\n%s", log)
		}
	}
}

func TestBadCalls(t *testing.T) {
	goWords := regexp.MustCompile(`Go |json:|adminv1|int\d|EOF`)
	c, api := start(t, 1, func(c *node.Config) { c.Limits.MaxMessageBytes = 10 })
	ann := hubtest.Seated(t, c.Nodes[0].Hub(), "Ann", "room")
	peer := `"peer":"` + control.FormatPeerKey(ann.Key()) + `"`
	for _, test := range []struct {
		call, body string
		status     int
		text       string
	}{
		{"GET nothing", "", 404, "no such route"},
		{"GET kick", "", 405, "takes POST"},
		{"GET channels?limit=0", "", 400, "limit"},
		{"GET channels?limit=many", "", 400, "limit"},
		{"GET channels?after=!", "", 400, "page token"},
		{"GET channels?sort=size", "", 400, "name or peers"},
		{"GET channels?prefx=a", "", 400, `"prefx"; this route takes after, limit, node, prefix`},
		{"GET channels?prefix=a&prefix=b", "", 400, "more than once"},
		{"GET channels?prefix=%", "", 400, "malformed"},
		{"GET peers?protocol=irc", "", 400, "lacewing"},
		{"GET peers?node=node1", "", 400, `no node "node1"; there is node-1`},
		{"GET channels?node=node1", "", 400, `no node "node1"`},
		{"GET disconnects?node=node1", "", 400, `no node "node1"`},
		{"GET disconnects?reason=slow", "", 400, `no reason "slow"; did you mean slow_consumer?`},
		{"GET disconnects?reason=Slow-Consumer", "", 400, `did you mean slow_consumer?`},
		{"GET disconnects?reason=zzz", "", 400, `no reason "zzz"; common ones are client_closed`},
		{"GET events?feeds=gossip", "", 400, "no feed"},
		{"FORM close", `{"channel":"room"}`, 415, "application/json"},
		{"POST close", ``, 400, "the body is empty"},
		{"POST close", `{"channel":`, 400, "not valid JSON"},
		{"POST close", `[]`, 400, "the body must be a JSON object"},
		{"POST close", `{"channel":7}`, 400, "channel must be a string"},
		{"POST send", `{"channel":"room","message":"hi"}`, 400, "message must be a JSON object"},
		{"POST send", `{"channel":"room","message":{"number":1.5}}`, 400, "message.number must be a whole number from -2147483648 to 2147483647"},
		{"POST send", `{"channel":"room","message":{"text":"","blast":1}}`, 400, "message.blast must be true or false"},
		{"POST send", `{"channel":"room","message":{"binary":"!"}}`, 400, "message.binary must be a string in base64"},
		{"POST send", `{"channel":"room","message":{"binary":7}}`, 400, "message.binary must be a string in base64"},
		{"POST send", `{"channel":"room","message":{"binary":[256]}}`, 400, "message.binary must be"},
		{"POST close", `{"chanel":"room"}`, 400, `unknown field "chanel"`},
		{"POST close", `{"channel":"room"}{}`, 400, "goes on"},
		{"POST close", `{"channel":"room",` + peer + `}`, 400, "takes no peer"},
		{"POST close", `{}`, 400, "channel: the name is empty"},
		{"POST close", `{"channel":"void"}`, 404, "nobody"},
		{"POST close", `{"channel":"room","reason":"\u001b[2J"}`, 400, "control characters"},
		{"POST close", `{"channel":"room","reason":"` + strings.Repeat("x", 201) + `"}`, 400, "limit is 200"},
		{"POST kick", `{"channel":"room","peer":"Ann"}`, 400, "by its key"},
		{"POST kick", `{"channel":"room","peer":"0000000000000001"}`, 404, "no such peer"},
		{"POST join", `{"channel":"room",` + peer + `}`, 409, "already"},
		{"POST send", `{"channel":"room"}`, 400, "message is missing"},
		{"POST send", `{"channel":"room",` + peer + `,"message":{"text":""}}`, 400, "exactly one"},
		{"POST send", `{"channel":"room","message":{"text":"","number":1}}`, 400, "exactly one of text"},
		{"POST send", `{"channel":"room","message":{"text":"","subchannel":256}}`, 400, "message.subchannel must be a whole number from 0 to 255"},
		{"POST send", `{` + peer + `,"message":{"text":"","subchannel":255}}`, 400, "belongs to the relay"},
		{"POST send", `{"channel":"room","message":{"text":"eleven byte"}}`, 413, "limit is 10"},
		{"POST send", `{"channel":"` + strings.Repeat("x", 70_000) + `"}`, 413, "body has more"},
	} {
		method, path, _ := strings.Cut(test.call, " ")
		contentType := "application/json; charset=utf-8"
		if method == "FORM" {
			method, contentType = "POST", "text/plain"
		}
		var failure adminv1.Error
		status, _, body := request(t, method, api.BaseURL+"/api/v1/"+path, contentType, test.body)
		if json.Unmarshal(body, &failure) != nil || status != test.status || !strings.Contains(failure.Message, test.text) {
			t.Errorf("%s %.80s: got %d %s, want %d with %q", test.call, test.body, status, body, test.status, test.text)
		}
		if goWords.MatchString(failure.Message) {
			t.Errorf("%s %.80s: the error speaks of Go: %s", test.call, test.body, failure.Message)
		}
	}
	if ann.Unread() != 0 {
		t.Errorf("a bad call reached Ann: %s", ann.Next())
	}
}
