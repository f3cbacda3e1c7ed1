package lacewingtest

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"
)

// A Poller is a long-poll client. Each of its requests goes to the next of its addresses.
type Poller struct {
	// Session is the identifier that /init gave, and ID the peer's.
	Session string
	ID      ID

	t     testing.TB
	addrs []string
	turn  int
	inbox []json.RawMessage
}

// Post returns the status and the body of the answer to a form.
func Post(ctx context.Context, addr, path string, form url.Values) (status int, body string, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+addr+path, strings.NewReader(form.Encode()))
	if err != nil {
		return 0, "", err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := (&http.Client{Timeout: Patience, Transport: &http.Transport{DisableKeepAlives: true}}).Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	return response.StatusCode, string(answer), err
}

// Init returns a client that has had its Connect response.
func Init(t testing.TB, addrs ...string) *Poller {
	t.Helper()
	p := &Poller{t: t, addrs: addrs}
	p.Session = p.mustPost("/init", url.Values{"version": {"revision 3"}})
	p.scan("[0,0,1,%d,", &p.ID)
	return p
}

// Post makes one request at the next address.
func (p *Poller) Post(path string, form url.Values) (status int, body string) {
	p.t.Helper()
	status, body, err := Post(p.t.Context(), p.addrs[p.turn%len(p.addrs)], path, form)
	p.turn++
	if err != nil {
		p.t.Fatal(err)
	}
	return status, body
}

func (p *Poller) mustPost(path string, form url.Values) string {
	p.t.Helper()
	status, body := p.Post(path, form)
	if status != http.StatusOK {
		p.t.Fatalf("%s answered %d: %s", path, status, body)
	}
	return body
}

// Join takes a name and enters a channel, and returns the channel's id.
func (p *Poller) Join(name, channel string) (id ID) {
	p.t.Helper()
	p.Send(`[[0,1,%q],[0,2,0,%q]]`, name, channel)
	p.Expect(`[0,1,1,%q]`, name)
	p.scan("[0,2,1,%d,%q,%d", new(int), new(string), &id)
	return id
}

// Send sends a message, or an array of them.
func (p *Poller) Send(format string, args ...any) {
	p.t.Helper()
	p.mustPost("/send", url.Values{"id": {p.Session}, "data": {fmt.Sprintf(format, args...)}})
}

// Next returns the next message, and polls if need be.
func (p *Poller) Next() string {
	p.t.Helper()
	for deadline := time.Now().Add(Patience); len(p.inbox) == 0; {
		body := p.mustPost("/poll", url.Values{"id": {p.Session}})
		if err := json.Unmarshal([]byte(body), &p.inbox); err != nil || time.Now().After(deadline) {
			p.t.Fatalf("no message came; the last poll gave %q, %v", body, err)
		}
	}
	next := p.inbox[0]
	p.inbox = p.inbox[1:]
	return string(next)
}

// Expect fails the test unless the next message is this one.
func (p *Poller) Expect(format string, args ...any) {
	p.t.Helper()
	if got, want := p.Next(), fmt.Sprintf(format, args...); got != want {
		p.t.Fatalf("client %d got %.200s, want %.200s", p.ID, got, want)
	}
}

func (p *Poller) scan(format string, fields ...any) {
	p.t.Helper()
	message := p.Next()
	if _, err := fmt.Sscanf(message, format, fields...); err != nil {
		p.t.Fatalf("got %s, want %s: %v", message, format, err)
	}
}
