package backend

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
	"unicode"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/backend/internal/brokerpb"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const maxDenialBytes = 200

// The backend is the gRPC client, so the relay's question is a response and the verdict is a request.
type (
	question = backendv1.ApproveResponse
	verdict  = backendv1.ApproveRequest
)

// ParseHook returns the request that a hook's name stands for.
func ParseHook(name string) (relay.RequestKind, error) {
	for _, kind := range []relay.RequestKind{relay.ConnectRequest, relay.SetNameRequest, relay.JoinChannelRequest} {
		if _, known := hookOf(kind); strings.EqualFold(strings.TrimSpace(name), known) {
			return kind, nil
		}
	}
	return 0, fmt.Errorf("there is no hook %q; there are connect, name and join", name)
}

func hookOf(kind relay.RequestKind) (hook backendv1.Hook, name string) {
	switch kind {
	case relay.ConnectRequest:
		return backendv1.Hook_HOOK_CONNECT, "connect"
	case relay.SetNameRequest:
		return backendv1.Hook_HOOK_NAME, "name"
	}
	return backendv1.Hook_HOOK_JOIN, "join"
}

// Wants implements [relay.Approver]. It follows the configuration, whether or not a
// backend is attached, so that requests do not pass unchecked when a backend crashes.
func (b *Broker) Wants(kind relay.RequestKind) bool { return slices.Contains(b.config.Hooks, kind) }

// Approve implements [relay.Approver].
func (b *Broker) Approve(kind relay.RequestKind, peer relay.PeerInfo, asked string) (string, reason.Reason) {
	deadline := time.Now().Add(b.config.HookTimeout)
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	hook, hookName := hookOf(kind)
	answer := b.askApprovers(ctx, &question{Hook: hook, Peer: peerOf(peer, b.network.Name()), Name: channel.UTF8(asked)})
	name, refusal, outcome := applyVerdict(answer, asked)
	if answer == nil {
		refusal, outcome = reason.ApprovalUnavailable.Because("no game server is there to approve this; try again"), outcomeUnattended
		if !time.Now().Before(deadline) { // the approver's node may report the time-out before ctx.Err is set
			refusal, outcome = reason.ApprovalUnavailable.Because("the game server did not answer in time; try again"), outcomeTimedOut
		}
		if b.config.FailOpen {
			name, refusal = asked, reason.Reason{}
		}
	}
	b.metrics.approvals.WithLabelValues(hookName, outcome).Inc()
	return name, refusal
}

// askApprovers asks one approver after another until one answers. It returns nil if none is left or ctx ends.
func (b *Broker) askApprovers(ctx context.Context, q *question) *verdict {
	var tried []address
	for ctx.Err() == nil {
		b.routing.RLock()
		untried := slices.DeleteFunc(slices.Clone(b.routes.approvers), func(at address) bool { return slices.Contains(tried, at) })
		b.routing.RUnlock()
		if len(untried) == 0 {
			break
		}
		at := untried[rand.N(len(untried))]
		answer := new(verdict)
		if b.call(ctx, at.node, approvalService, &brokerpb.Inquiry{Approver: at.serial, Question: q}, answer) == nil {
			return answer
		}
		tried = append(tried, at)
	}
	return nil
}

// applyVerdict treats anything but an approval or a rewrite as a denial. The hub validates a rewritten name.
func applyVerdict(v *verdict, asked string) (name string, refusal reason.Reason, outcome string) {
	switch {
	case v.GetApprove():
		return asked, reason.Reason{}, outcomeApproved
	case v.GetRewrite() != "":
		return v.GetRewrite(), reason.Reason{}, outcomeRewritten
	}
	oneLine := strings.Join(strings.FieldsFunc(channel.Truncate(v.GetDeny(), maxDenialBytes), unicode.IsControl), " ")
	return "", reason.Reason{Code: reason.Denied, Text: cmp.Or(oneLine, "the game server refused")}, outcomeDenied
}
