package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

const testTimeout = 60 * time.Second

// A recorder is a Receiver that records each call as a line.
type recorder chan string

func (r recorder) Linked(_ NodeID, name string) { r <- "linked " + name }
func (r recorder) Lost(NodeID)                  { r <- "lost" }

func (r recorder) Receive(_ NodeID, lane int, frame []byte) error {
	if string(frame) == "bad" {
		return errors.New("a bad frame")
	}
	r <- fmt.Sprintf("%d: %.8s (%d)", lane, frame, len(frame))
	return nil
}

func (r recorder) expect(t *testing.T, lines ...string) {
	t.Helper()
	for _, want := range lines {
		select {
		case got := <-r:
			if got != want {
				t.Fatalf("heard %q, want %q", got, want)
			}
		case <-time.After(testTimeout):
			t.Fatalf("never heard %q", want)
		}
	}
}

type testNode struct {
	*Node
	recorder
}

func listen(t *testing.T, name string, secret byte, join ...string) testNode {
	t.Helper()
	n, err := Listen(Config{
		Name: name, ClusterName: "test", GossipListen: "127.0.0.1:0", LinkListen: "127.0.0.1:0", Join: join,
		Secrets: [][]byte{bytes.Repeat([]byte{secret}, 32)}, LinkTimeout: 10 * time.Second,
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Abort)
	d := make(recorder, 100)
	n.HandleDatagram("note", func(_ NodeID, payload []byte) { d <- "datagram " + string(payload) })
	n.HandleCall("greet", func(ctx context.Context, _ NodeID, request []byte) ([]byte, error) {
		if len(request) == 0 {
			d <- "waiting"
			<-ctx.Done()
		}
		return append(request, name...), ctx.Err()
	})
	n.Start(d)
	return testNode{n, d}
}

func linkedPair(t *testing.T) (a, b testNode) {
	t.Parallel()
	a = listen(t, "a", 1)
	b = listen(t, "b", 1, a.GossipAddr())
	a.expect(t, "linked b")
	b.expect(t, "linked a")
	<-b.Joined()
	return a, b
}

func TestFramesDatagramsAndCallsCross(t *testing.T) {
	a, b := linkedPair(t)
	a.Send(b.ID(), 7, []byte("large"), bytes.Repeat([]byte("."), 6<<20))
	a.Send(b.ID(), 7, []byte("next"))
	b.expect(t, "7: large... (6291461)", "7: next (4)")
	b.SendDatagram(a.ID(), "note", []byte("he"), []byte("llo"))
	a.expect(t, "datagram hello")
	for _, answer := range a.CallAll(t.Context(), "greet", []byte("hello ")) {
		if string(answer.Body) != "hello "+answer.Name || answer.Err != nil {
			t.Errorf("%s answers %q, %v", answer.Name, answer.Body, answer.Err)
		}
	}
	if _, err := a.Call(t.Context(), b.ID(), "other", nil); !strings.Contains(fmt.Sprint(err), `does not serve "other"`) {
		t.Errorf("an unknown service gives %v", err)
	}
}

func TestABrokenLinkBeginsAgainWithoutALoss(t *testing.T) {
	a, b := linkedPair(t)
	a.Send(b.ID(), 0, []byte("bad"))
	a.expect(t, "linked b")
	b.expect(t, "linked a")
	a.Send(b.ID(), 0, []byte("good"))
	b.expect(t, "0: good (4)")
}

func TestAGoodbyeFollowsAllFrames(t *testing.T) {
	a, b := linkedPair(t)
	a.Send(b.ID(), 0, make([]byte, 1<<20))
	a.Close()
	b.expect(t, "0: \x00\x00\x00\x00\x00\x00\x00\x00 (1048576)", "lost")
}

func TestACrashEndsCallsAndIsNoticed(t *testing.T) {
	a, b := linkedPair(t)
	failed := make(chan error)
	go func() {
		_, err := a.Call(t.Context(), b.ID(), "greet", nil)
		failed <- err
	}()
	b.expect(t, "waiting")
	b.Abort()
	if err := <-failed; !errors.Is(err, ErrUnreachable) {
		t.Errorf("the call ends with %v", err)
	}
	a.expect(t, "lost")
	if a.Reaches(b.ID()) {
		t.Error("the node is still within reach")
	}
}

// dialPatiently tries again if a busy machine makes the dial time out.
func dialPatiently(t *testing.T, from, to testNode) (err error) {
	t.Helper()
	eventually(t, from.Name()+" gets an answer", func() bool {
		_, err = from.dial(t.Context(), to.identity.Load(), false)
		return err == nil || isRejection(err)
	})
	return err
}

func TestALinkNeedsTheSecretAndACommonVersion(t *testing.T) {
	t.Parallel()
	member := listen(t, "member", 1)
	newer := listen(t, "newer", 1)
	newer.editIdentity(func(i *linkpb.Identity) { i.OldestVersion, i.NewestVersion = newestVersion+1, newestVersion+2 })
	for n, want := range map[testNode]string{listen(t, "stranger", 2): "cluster secret", newer: "upgrade through a release that has both"} {
		if err := dialPatiently(t, n, member); err == nil || !isRejection(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s dials with %v", n.Name(), err)
		}
	}
	newer.editIdentity(func(i *linkpb.Identity) { i.OldestVersion = newestVersion })
	if err := dialPatiently(t, newer, member); err != nil {
		t.Errorf("a release that still speaks this version dials with %v", err)
	}
}
