package backend

import (
	"context"
	"errors"
	"io"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/relay/control"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

type service struct {
	backendv1.UnimplementedBackendServiceServer
	broker  *Broker
	control *control.Control
}

func (s *service) Send(ctx context.Context, r *backendv1.SendRequest) (*backendv1.SendResponse, error) {
	m, err := relayMessage(r.GetMessage())
	if err == nil {
		err = s.control.Send(ctx, r.GetChannel(), r.GetPeer(), r.GetMessage().GetBlast(), m)
	}
	return &backendv1.SendResponse{}, statusOf(err)
}

func (s *service) Kick(ctx context.Context, r *backendv1.KickRequest) (*backendv1.KickResponse, error) {
	return &backendv1.KickResponse{}, statusOf(s.control.Kick(ctx, r.GetChannel(), r.GetPeer(), r.GetReason()))
}

func (s *service) Disconnect(ctx context.Context, r *backendv1.DisconnectRequest) (*backendv1.DisconnectResponse, error) {
	return &backendv1.DisconnectResponse{}, statusOf(s.control.Disconnect(ctx, r.GetPeer(), r.GetReason()))
}

func (s *service) Join(ctx context.Context, r *backendv1.JoinRequest) (*backendv1.JoinResponse, error) {
	return &backendv1.JoinResponse{}, statusOf(s.control.Join(ctx, r.GetChannel(), r.GetPeer()))
}

func (s *service) CloseChannel(ctx context.Context, r *backendv1.CloseChannelRequest) (*backendv1.CloseChannelResponse, error) {
	return &backendv1.CloseChannelResponse{}, statusOf(s.control.Close(ctx, r.GetChannel(), r.GetReason()))
}

func (s *service) ListChannels(ctx context.Context, r *backendv1.ListChannelsRequest) (*backendv1.ListChannelsResponse, error) {
	page, err := s.control.Channels(ctx, control.ChannelFilter{Prefix: r.GetPrefix()}, control.Paging{After: r.GetPageToken(), Limit: int(r.GetPageSize())})
	response := &backendv1.ListChannelsResponse{NextPageToken: page.Next, Incomplete: page.Incomplete}
	for _, c := range page.Items {
		response.Channels = append(response.Channels, &backendv1.Channel{
			Key: c.Key, Name: c.Name, Owner: c.Owner, Peers: uint32(c.Peers), Master: c.Master, Hidden: c.Hidden,
			MaxPeers: uint32(c.MaxPeers), Locked: c.Locked,
		})
	}
	return response, statusOf(err)
}

func (s *service) ListPeers(ctx context.Context, r *backendv1.ListPeersRequest) (*backendv1.ListPeersResponse, error) {
	filter := control.PeerFilter{Channel: r.GetChannel(), ClientFilter: control.ClientFilter{Name: r.GetName()}}
	page, err := s.control.Peers(ctx, filter, control.Paging{After: r.GetPageToken(), Limit: int(r.GetPageSize())})
	response := &backendv1.ListPeersResponse{NextPageToken: page.Next, Incomplete: page.Incomplete}
	for _, p := range page.Items {
		response.Peers = append(response.Peers, &backendv1.Peer{
			Key: p.Key, Id: uint32(p.ID), Name: p.Name, Protocol: p.Protocol, Address: p.Address, Node: p.Node,
			Since: timestamppb.New(p.Since), Channels: p.Channels, Master: p.Master, Resumable: p.Resumable, Away: p.Away,
			Subject: p.Subject, Claims: string(p.Claims), ClaimsTruncated: p.ClaimsTruncated, NameVerified: p.NameVerified,
		})
	}
	return response, statusOf(err)
}

func (s *service) Subscribe(r *backendv1.SubscribeRequest, stream backendv1.BackendService_SubscribeServer) error {
	subscription, err := s.broker.Subscribe(stream.Context(), r)
	if err != nil {
		return statusOf(err)
	}
	defer subscription.Close()
	for {
		event, err := subscription.Next(stream.Context())
		if err != nil {
			return statusOf(err)
		}
		if err := stream.Send(&backendv1.SubscribeResponse{Event: event}); err != nil {
			return err
		}
	}
}

func (s *service) Unsubscribe(ctx context.Context, r *backendv1.UnsubscribeRequest) (*backendv1.UnsubscribeResponse, error) {
	return &backendv1.UnsubscribeResponse{}, statusOf(s.broker.unsubscribe(ctx, r.GetSubscription()))
}

func (s *service) Approve(stream backendv1.BackendService_ApproveServer) error {
	a, err := s.broker.addApprover(stream.Context())
	if err != nil {
		return statusOf(err)
	}
	defer s.broker.removeApprover(a)
	if err := stream.SendHeader(nil); err != nil {
		return err
	}
	go func() { a.end(readVerdicts(stream, a)) }()
	for {
		select {
		case q := <-a.questions:
			if err := stream.Send(q); err != nil {
				return err
			}
		case <-a.ctx.Done():
			return statusOf(context.Cause(a.ctx))
		}
	}
}

func readVerdicts(stream backendv1.BackendService_ApproveServer, a *approver) error {
	for {
		v, err := stream.Recv()
		if err != nil {
			return err
		}
		// An empty verdict is delivered as a denial before the stream ends. Otherwise
		// the request would count as unanswered, and FailOpen would approve it.
		a.deliverVerdict(v)
		if v.GetVerdict() == nil {
			return reason.InvalidRequest.Because("a verdict needs one of approve, deny and rewrite")
		}
	}
}

// statusOf converts an error to a gRPC status. [io.EOF] is the normal end of a stream.
func statusOf(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return nil
	}
	why := reason.Of(err, "")
	s := status.New(codeOf(err), why.Error())
	if detailed, err := s.WithDetails(&errdetails.ErrorInfo{Domain: "bobbin.dev", Reason: string(why.Code)}); err == nil && !why.IsZero() {
		s = detailed
	}
	return s.Err()
}

func codeOf(err error) codes.Code {
	switch failure := control.Classify(err); {
	case errors.Is(err, context.Canceled):
		return codes.Canceled
	case failure == control.NotFound, errors.Is(err, errNoSubscription):
		return codes.NotFound
	case failure == control.TooLarge, reason.Of(err, "").Code == reason.SlowConsumer:
		return codes.ResourceExhausted
	case failure == control.TimedOut:
		return codes.DeadlineExceeded
	case failure == control.Invalid:
		return codes.InvalidArgument
	case failure == control.Refused:
		return codes.FailedPrecondition
	}
	return codes.Unavailable
}
