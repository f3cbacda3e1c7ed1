package client_test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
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
		ReconnectForMs *time.Duration
		Token          string
		TokenAnswers   []*string
	}
	Steps []step
}

type step struct {
	callArguments
	Call, Returns, Fails, Code  string
	Relay, Expect, Say, Include string
	Notice, Event               wiretest.Object
	Repeat                      []step
	QuietMs, ForMs              time.Duration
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
				t.Run(s.Name, func(t *testing.T) {
					synctest.Test(t, func(t *testing.T) { runScenario(t, s, parts) })
				})
			}
		}
	}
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
	t       *testing.T
	parts   map[string][]step
	options client.Options
	dials   chan *relayConn
	conn    *relayConn
	events  chan wiretest.Object
	calls   map[string]chan error
	// Calls set these. Steps read them only after synctest.Wait.
	client  *client.Client
	channel *client.Channel
}

// A relayConn is the relay's end of a connection.
type relayConn struct {
	net.Conn
	frames chan []byte
	ended  chan struct{}
}

func runScenario(t *testing.T, s scenario, parts map[string][]step) {
	r := &runner{t: t, parts: parts, dials: make(chan *relayConn, 64), events: make(chan wiretest.Object, 64), calls: map[string]chan error{}}
	r.options = client.Options{Name: "Bob", NoUDP: true, Dial: r.dial, ReconnectFor: time.Minute, Token: s.Options.Token}
	if s.Options.ReconnectForMs != nil {
		r.options.ReconnectFor = *s.Options.ReconnectForMs * time.Millisecond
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
	conn := &relayConn{Conn: far, frames: make(chan []byte, 64), ended: make(chan struct{})}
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

func (r *runner) run(steps []step) {
	for _, s := range steps {
		r.runStep(s)
		synctest.Wait()
	}
}

func (r *runner) runStep(s step) {
	t := r.t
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
	case s.Relay == "accept":
		r.conn = next(t, r.dials, "a connection")
	case s.Relay == "hangUp":
		r.conn.Close()
	case s.Expect != "":
		want := wiretest.Bytes(t, strings.ReplaceAll(s.Expect, "$client", "Go"))
		if got := next(t, r.conn.frames, s.Expect); !bytes.Equal(got, want) {
			t.Fatalf("the client sent % x, want %s", got, s.Expect)
		}
	case s.Say != "":
		r.say(wiretest.Bytes(t, s.Say))
	case s.Notice != nil:
		r.say(append([]byte{0x10, 0xff}, must(json.Marshal(s.Notice))...))
	case s.Event != nil:
		wiretest.SameJSON(t, next(t, r.events, s.Event), s.Event)
	case s.QuietMs > 0:
		time.Sleep(s.QuietMs * time.Millisecond)
		r.expectNothing()
	case s.Repeat != nil:
		for began := time.Now(); time.Since(began) < s.ForMs*time.Millisecond; {
			r.run(s.Repeat)
		}
	case r.parts[s.Include] != nil:
		r.run(r.parts[s.Include])
	default:
		t.Fatalf("unknown step %+v", s)
	}
}

func (r *runner) say(frame []byte) {
	f := must(wire.ParseWebSocket(frame))
	if _, err := r.conn.Write(append(f.AppendStreamHeader(nil), f.Body...)); err != nil {
		r.t.Fatalf("say % x: %v", frame, err)
	}
}

func (r *runner) result(call string) error {
	defer delete(r.calls, call)
	return next(r.t, r.calls[call], "the result of "+call)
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

func next[T any](t *testing.T, from <-chan T, wanted any) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(stepTimeout):
		t.Fatalf("gave up waiting for %v", wanted)
	}
	return value
}
