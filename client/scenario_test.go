package client_test

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/internal/wire"
	"github.com/bobbin-relay/bobbin/client/internal/wiretest"
)

// This file runs the scenarios that testdata/README.md describes.

const stepTimeout = 10 * time.Second

type scenario struct {
	Name, ForEachCode string
	Options           struct {
		ReconnectFor   *time.Duration `json:"reconnectForMs"` // in milliseconds
		Resume, Gather *bool
		Token          string
		TokenAnswers   []*string
	}
	Steps []step
}

type step struct {
	callArguments
	Call, Returns, Fails, Code  string
	Relay, Expect, Say, Include string
	Notice, Request, Event      wiretest.Object
	Repeat                      []step
	// These are in milliseconds.
	Quiet  time.Duration `json:"quietMs"`
	For    time.Duration `json:"forMs"`
	Within time.Duration `json:"withinMs"`
}

func TestSharedScenarios(t *testing.T) {
	t.Parallel()
	var rules wiretest.RetryRules
	wiretest.ReadJSON(t, "testdata/retry.json", &rules)
	var parts map[string][]step
	wiretest.ReadJSON(t, "testdata/parts.json", &parts)
	files := must(filepath.Glob("testdata/scenarios/*.json"))
	if len(files) == 0 {
		t.Fatal("there are no scenarios")
	}
	for _, file := range files {
		var texts []json.RawMessage
		wiretest.ReadJSON(t, file, &texts)
		for _, text := range texts {
			for _, s := range expand(t, text, rules.Codes) {
				for _, resume := range s.modes() {
					t.Run(fmt.Sprintf("%s/resume=%t", s.Name, resume), func(t *testing.T) {
						synctest.Test(t, func(t *testing.T) { runScenario(t, s, resume, parts) })
					})
				}
			}
		}
	}
}

// modes returns the values of the option resume with which the scenario runs.
func (s scenario) modes() []bool {
	if s.Options.Resume != nil {
		return []bool{*s.Options.Resume}
	}
	return []bool{false, true}
}

// expand returns the scenario, or a copy of it for each of its codes.
func expand(t *testing.T, text []byte, codes map[string][]string) []scenario {
	var template scenario
	wiretest.DecodeJSON(t, text, &template)
	if template.ForEachCode == "" {
		return []scenario{template}
	}
	var all []scenario
	for _, code := range codes[template.ForEachCode] {
		var s scenario
		wiretest.DecodeJSON(t, bytes.ReplaceAll(text, []byte("$code"), []byte(code)), &s)
		s.Name += "/" + code
		all = append(all, s)
	}
	if len(all) == 0 {
		t.Fatalf("retry.json has no list %q", template.ForEachCode)
	}
	return all
}

// A runner plays the relay and the game of one scenario.
type runner struct {
	t              *testing.T
	parts          map[string][]step
	options        client.Options
	dials          chan *relayConn
	conn, previous *relayConn
	// patience is how long the present step may wait.
	patience time.Duration
	events   chan wiretest.Object
	calls    map[string]chan error
	// Calls set these. Steps read them only after synctest.Wait.
	client  *client.Client
	channel *client.Channel
}

// A relayConn is the relay's end of a connection.
type relayConn struct {
	net.Conn
	frames chan []byte
	// out lets the relay go on while the client holds back what it says. Nil hangs up.
	out   chan []byte
	ended chan struct{}
}

func runScenario(t *testing.T, s scenario, resume bool, parts map[string][]step) {
	r := &runner{t: t, parts: parts, dials: make(chan *relayConn, 64), events: make(chan wiretest.Object, 64), calls: map[string]chan error{}}
	r.options = client.Options{Name: "Bob", NoUDP: true, Dial: r.dial, ReconnectFor: time.Minute, NoResume: !resume, Token: s.Options.Token}
	r.options.NoGather = s.Options.Gather != nil && !*s.Options.Gather
	if s.Options.ReconnectFor != nil {
		r.options.ReconnectFor = *s.Options.ReconnectFor * time.Millisecond
	}
	if answers := s.Options.TokenAnswers; answers != nil {
		r.options.TokenFunc = func(context.Context) (string, error) {
			answer := answers[0]
			answers = answers[1:]
			if answer == nil {
				return "", errors.New("the token service is down")
			}
			return *answer, nil
		}
	}
	t.Cleanup(func() {
		synctest.Wait()
		if r.client != nil {
			r.client.Close()
		}
	})
	r.run(s.Steps)
	r.expectNothing()
	if len(r.calls) > 0 {
		t.Errorf("unchecked calls: %v", r.calls)
	}
}

func (r *runner) dial(context.Context, string, string) (net.Conn, error) {
	near, far := net.Pipe()
	conn := &relayConn{Conn: far, frames: make(chan []byte, 64), out: make(chan []byte, 64), ended: make(chan struct{})}
	go conn.writeLoop()
	go func() {
		defer close(conn.ended)
		in := bufio.NewReader(far)
		_, _ = in.ReadByte() // The opening zero.
		for {
			f, err := wire.ReadStream(in, 1<<20)
			if err != nil {
				return
			}
			conn.frames <- f.WebSocket()
		}
	}()
	r.dials <- conn
	return near, nil
}

func (c *relayConn) writeLoop() {
	for {
		select {
		case data := <-c.out:
			if data == nil {
				c.Close()
			}
			_, _ = c.Write(data) // A scenario may speak on a connection that the client has given up.
		case <-c.ended:
			return
		}
	}
}

func (r *runner) run(steps []step) {
	for _, s := range steps {
		r.runStep(s)
		synctest.Wait()
	}
}

func (r *runner) runStep(s step) {
	t := r.t
	r.patience = cmp.Or(s.Within*time.Millisecond, stepTimeout)
	switch {
	case s.Call != "":
		done := make(chan error, 1)
		r.calls[s.Call] = done
		go func() { done <- r.call(s.Call, s.callArguments) }()
	case s.Returns != "":
		if err := r.result(s.Returns); err != nil {
			t.Fatalf("%s failed: %v", s.Returns, err)
		}
	case s.Fails != "":
		if err := r.result(s.Fails); err == nil || errorCode(err) != s.Code {
			t.Fatalf("%s gave %v, want the code %s", s.Fails, err, s.Code)
		}
	case s.Relay != "":
		r.playRelay(s.Relay)
	case s.Expect != "":
		r.expect(s.Expect)
	case s.Request != nil:
		r.expectRequest(s.Request)
	case s.Say != "":
		r.say(wiretest.Bytes(t, s.Say))
	case s.Notice != nil:
		r.say(append([]byte{0x10, 0xff}, must(json.Marshal(s.Notice))...))
	case s.Event != nil:
		wiretest.SameJSON(t, next(r, r.events, s.Event), s.Event)
	case s.Quiet > 0:
		time.Sleep(s.Quiet * time.Millisecond)
		r.expectNothing()
	case s.Repeat != nil:
		for began := time.Now(); time.Since(began) < s.For*time.Millisecond; {
			r.run(s.Repeat)
		}
	case r.parts[s.Include] != nil:
		r.run(r.parts[s.Include])
	default:
		t.Fatalf("unknown step %+v", s)
	}
}

func (r *runner) playRelay(action string) {
	switch action {
	case "accept", "acceptPlain":
		r.previous, r.conn = r.conn, next(r, r.dials, "a connection")
		if action == "accept" {
			r.expect(r.offer())
		}
	case "swap":
		r.previous, r.conn = r.conn, r.previous
	case "hangUp":
		r.conn.out <- nil
	case "awaitClose":
		next(r, r.conn.ended, "the client to close the connection")
		if len(r.conn.frames) > 0 {
			r.t.Fatalf("the client sent the further frame % x", <-r.conn.frames)
		}
	default:
		r.t.Fatalf("the relay cannot %s", action)
	}
}

func (r *runner) offer() string {
	switch {
	case r.options.NoResume || r.options.ReconnectFor == 0:
		return "a0 'Bobbin $client +channels'"
	case r.options.NoGather:
		return "a0 'Bobbin $client +channels +resume'"
	}
	return "a0 'Bobbin $client +channels +gather +resume'"
}

func (r *runner) expect(spelled string) {
	want := wiretest.Bytes(r.t, strings.ReplaceAll(spelled, "$client", "Go"))
	if got := next(r, r.conn.frames, spelled); !bytes.Equal(got, want) {
		r.t.Fatalf("the client sent % x (%[1]q), want %s", got, spelled)
	}
}

func (r *runner) expectRequest(want wiretest.Object) {
	frame := next(r, r.conn.frames, want)
	text, toRelay := bytes.CutPrefix(frame, []byte{0x10, 0xff})
	var got wiretest.Object
	if !toRelay || json.Unmarshal(text, &got) != nil {
		r.t.Fatalf("the client sent % x, want %v", frame, want)
	}
	wiretest.SameJSON(r.t, got, want)
}

func (r *runner) say(frame []byte) {
	f := must(wire.ParseWebSocket(frame))
	r.conn.out <- append(f.AppendStreamHeader(nil), f.Body...)
}

func (r *runner) result(call string) error {
	defer delete(r.calls, call)
	return next(r, r.calls[call], "the result of "+call)
}

func (r *runner) expectNothing() {
	synctest.Wait()
	if len(r.events) > 0 {
		r.t.Fatalf("got the further event %v", <-r.events)
	}
	if len(r.dials) > 0 {
		r.t.Fatal("the client made a further connection")
	}
	select {
	case <-r.conn.ended:
	default:
		if len(r.conn.frames) > 0 {
			r.t.Fatalf("the client sent the further frame % x", <-r.conn.frames)
		}
	}
}

func next[T any](r *runner, from <-chan T, wanted any) (value T) {
	r.t.Helper()
	select {
	case value = <-from:
	case <-time.After(r.patience):
		r.t.Fatalf("gave up waiting for %v", wanted)
	}
	return value
}
