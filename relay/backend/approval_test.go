package backend_test

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

func hook(name string, timeout time.Duration, failOpen bool) func(*node.Config) {
	return func(c *node.Config) {
		c.Backend.Hooks = []string{name}
		c.Backend.HookTimeout = timeout
		c.Backend.HookFailOpen = failOpen
	}
}

func addApprover(t *testing.T, n *node.Node) backendv1.BackendService_ApproveClient {
	t.Helper()
	stream, err := dial(t, n).Approve(patient(t))
	check(t, err)
	_, err = stream.Header()
	check(t, err)
	return stream
}

func answer(t *testing.T, stream backendv1.BackendService_ApproveClient, verdict *backendv1.ApproveRequest) *backendv1.ApproveResponse {
	t.Helper()
	question, err := stream.Recv()
	check(t, err)
	verdict.Id = question.GetId()
	check(t, stream.Send(verdict))
	return question
}

func approve() *backendv1.ApproveRequest {
	return &backendv1.ApproveRequest{Verdict: &backendv1.ApproveRequest_Approve{Approve: true}}
}

func deny(why string) *backendv1.ApproveRequest {
	return &backendv1.ApproveRequest{Verdict: &backendv1.ApproveRequest_Deny{Deny: why}}
}

func rewrite(name string) *backendv1.ApproveRequest {
	return &backendv1.ApproveRequest{Verdict: &backendv1.ApproveRequest_Rewrite{Rewrite: name}}
}

// Each hook's request, with the lines that its client is told.
var hooks = map[string]struct {
	hook                backendv1.Hook
	asked               string
	ask                 func(*testing.T, *relay.Hub) *hubtest.Client
	approved, rewritten []string
}{
	"connect": {backendv1.Hook_HOOK_CONNECT, "", func(t *testing.T, hub *relay.Hub) *hubtest.Client {
		c := hubtest.New(t, hub, channel.Lacewing)
		c.Connect()
		c.SetName(relay.NameRequest{Name: "Ann"})
		return c
	}, []string{"connected", "named Ann"}, []string{"connected", "named Other"}},
	"name": {backendv1.Hook_HOOK_NAME, "René", func(t *testing.T, hub *relay.Hub) *hubtest.Client {
		c := hubtest.New(t, hub, channel.Lacewing)
		c.Connect()
		c.Expect("connected")
		c.SetName(relay.NameRequest{Name: "Ren\xe9"})
		return c
	}, []string{"named Ren\xe9"}, []string{"named Other"}},
	"join": {backendv1.Hook_HOOK_JOIN, "Lobby", func(t *testing.T, hub *relay.Hub) *hubtest.Client {
		c := hubtest.Named(t, hub, "Ann")
		c.Join(relay.JoinRequest{Name: "Lobby"})
		return c
	}, []string{"joined Lobby [Ann*]"}, []string{"joined Other [Ann*]"}},
}

func TestHooksApproveDenyAndRewrite(t *testing.T) {
	for name, test := range hooks {
		t.Run(name, func(t *testing.T) {
			c := start(t, 2, hook(name, nodetest.Patience, false))
			hub := c.Nodes[1].Hub()
			test.ask(t, hub).Expect("refused approval_unavailable")

			stream := addApprover(t, c.Nodes[0])
			client := test.ask(t, hub)
			q := answer(t, stream, approve())
			if q.GetHook() != test.hook || q.GetName() != test.asked || q.GetPeer().GetNode() != "node-2" {
				t.Errorf("asked %v", q)
			}
			client.Expect(test.approved...)

			client = test.ask(t, hub)
			answer(t, stream, deny("you are\nbanned"))
			client.Expect("refused denied")
			if !strings.Contains(c.Log(), "you are banned") {
				t.Error("the refusal lacks the backend's reason, as one line")
			}

			client = test.ask(t, hub)
			answer(t, stream, rewrite("Other"))
			client.Expect(test.rewritten...)

			client = test.ask(t, hub)
			answer(t, stream, rewrite("a\x00b"))
			client.Expect("refused invalid_name")

			for outcome, want := range map[string]float64{"unattended": 1, "approved": 1, "denied": 1, "rewritten": 2, "timed_out": 0} {
				if got := c.Metric("bobbin_backend_approvals_total", name, outcome); got != want {
					t.Errorf("counted %v %s, want %v", got, outcome, want)
				}
			}
		})
	}
}

func TestHooksTimeOut(t *testing.T) {
	for name, test := range hooks {
		for mode, want := range map[string][]string{"closed": {"refused approval_unavailable"}, "open": test.approved} {
			t.Run(name+" fails "+mode, func(t *testing.T) {
				c := start(t, 1, hook(name, 50*time.Millisecond, mode == "open"))
				addApprover(t, c.Nodes[0])
				test.ask(t, c.Nodes[0].Hub()).Expect(want...)
				if got := c.Metric("bobbin_backend_approvals_total", "timed_out"); got != 1 {
					t.Errorf("counted %v time-outs, want 1", got)
				}
			})
		}
	}
}

func TestQuestionOutlivesItsApprover(t *testing.T) {
	c := start(t, 2, hook("join", nodetest.Patience, false))
	first := addApprover(t, c.Nodes[0])
	client := hooks["join"].ask(t, c.Nodes[1].Hub())
	_, err := first.Recv()
	check(t, err)
	second := addApprover(t, c.Nodes[1])
	check(t, first.CloseSend())
	answer(t, second, approve())
	client.Expect("joined Lobby [Ann*]")
}

func TestEmptyVerdictDeniesEvenWhenFailingOpen(t *testing.T) {
	c := start(t, 1, hook("join", nodetest.Patience, true))
	stream := addApprover(t, c.Nodes[0])
	check(t, stream.Send(&backendv1.ApproveRequest{Id: 99, Verdict: approve().GetVerdict()})) // for no question: ignored
	client := hooks["join"].ask(t, c.Nodes[0].Hub())
	answer(t, stream, &backendv1.ApproveRequest{})
	client.Expect("refused denied")
	if _, err := stream.Recv(); status.Code(err) != codes.InvalidArgument {
		t.Errorf("the stream ends with %v", err)
	}
}
