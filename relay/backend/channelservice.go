package backend

import (
	"context"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/relay/control"
)

// channelService is a gRPC service of its own, because a further method in
// BackendService would break programs that implement its Go interfaces.
type channelService struct {
	backendv1.UnimplementedChannelServiceServer
	control *control.Control
}

func (s *channelService) CreateChannel(ctx context.Context, r *backendv1.CreateChannelRequest) (*backendv1.CreateChannelResponse, error) {
	rules := r.GetRules()
	err := s.control.Create(ctx, adminv1.NewChannel{
		Channel: r.GetChannel(), WaitSeconds: int(r.GetWaitSeconds()), Properties: []byte(r.GetProperties()),
		Locked: r.GetLocked(), AutoClose: r.GetAutoClose(),
		Rules: adminv1.ChannelRules{
			MaxPeers: int(rules.GetMaxPeers()), Master: rules.GetMaster(), Writers: rules.GetWriters(), Listed: rules.GetListed(), Hidden: rules.GetHidden(),
		},
	})
	return &backendv1.CreateChannelResponse{}, statusOf(err)
}

func (s *channelService) GetChannel(ctx context.Context, r *backendv1.GetChannelRequest) (*backendv1.GetChannelResponse, error) {
	state, err := s.control.Channel(ctx, r.GetChannel())
	if err != nil {
		return nil, statusOf(err)
	}
	rules := state.Rules
	response := &backendv1.GetChannelResponse{
		Channel: state.Channel, WaitSeconds: uint32(state.WaitSeconds), Properties: string(state.Properties), Locked: state.Locked, Pool: state.Pool,
		Rules: &backendv1.ChannelRules{
			MaxPeers: uint32(rules.MaxPeers), Master: rules.Master, Writers: rules.Writers, Listed: rules.Listed, Hidden: rules.Hidden,
		},
	}
	for _, m := range state.Members {
		peer := &backendv1.Peer{Key: m.Peer.Key, Id: uint32(m.Peer.ID), Name: m.Peer.Name, Protocol: m.Peer.Protocol, Master: m.Peer.Master}
		response.Members = append(response.Members, &backendv1.Member{Peer: peer, Properties: string(m.Properties)})
	}
	return response, nil
}

func (s *channelService) SetProperties(ctx context.Context, r *backendv1.SetPropertiesRequest) (*backendv1.SetPropertiesResponse, error) {
	write := adminv1.PropertyWrite{Channel: r.GetChannel(), Peer: r.GetPeer(), Changes: []byte(r.GetChanges()), Expect: []byte(r.GetExpect())}
	return &backendv1.SetPropertiesResponse{}, statusOf(s.control.SetProperties(ctx, write))
}

func (s *channelService) SetLocked(ctx context.Context, r *backendv1.SetLockedRequest) (*backendv1.SetLockedResponse, error) {
	return &backendv1.SetLockedResponse{}, statusOf(s.control.SetLocked(ctx, r.GetChannel(), r.GetLocked()))
}

func (s *channelService) SetMaster(ctx context.Context, r *backendv1.SetMasterRequest) (*backendv1.SetMasterResponse, error) {
	return &backendv1.SetMasterResponse{}, statusOf(s.control.SetMaster(ctx, r.GetChannel(), r.GetPeer()))
}
