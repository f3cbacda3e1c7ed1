package control

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/history"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	disconnectsService = "control.disconnects"
	inheritService     = "control.inherit"
	// handOverTimeout is short, because it delays the end of a drain.
	handOverTimeout = 2 * time.Second
)

// A DisconnectFilter narrows a list of disconnects.
type DisconnectFilter struct {
	ClientFilter
	Reason reason.Code
}

func (f *DisconnectFilter) excludes(r history.Record) bool {
	addr, _ := netip.ParseAddrPort(r.Address) // a lost peer has none
	return !matchesFilter(string(f.Reason), r.Reason) || !f.matches(r.Node, r.Protocol, r.Name, r.ID, addr)
}

// Disconnects lists the disconnects that the nodes remember, newest first.
func (c *Control) Disconnects(ctx context.Context, filter DisconnectFilter, paging Paging) (adminv1.Page[adminv1.Disconnect], error) {
	if err := filter.normalise(); err != nil {
		return adminv1.Page[adminv1.Disconnect]{}, err
	}
	r, err := queryAll[adminv1.Disconnect](ctx, c, disconnectsService, filter, paging)
	if err != nil {
		return adminv1.Page[adminv1.Disconnect]{}, err
	}
	var lost []history.Record
	for _, part := range r.parts {
		lost = append(lost, part.LostPeers...)
	}
	r.parts = append(r.parts, selectDisconnects(history.Distinct(lost), r.window))
	page := r.merge()
	if page.Total > 0 { // a newer node may know a reason that this one does not
		return page, nil
	}
	if err := checkReason(filter.Reason); err != nil {
		return adminv1.Page[adminv1.Disconnect]{}, err
	}
	if isAbsent(filter.Node, r.absent()) {
		return page, nil
	}
	return page, checkNode(filter.Node, r.asked, nil)
}

// checkReason refuses a filter for a code that does not exist.
func checkReason(code reason.Code) error {
	codes := reason.Codes()
	if code == "" || slices.Contains(codes, code) {
		return nil
	}
	typed := strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(string(code)))
	var similar []string
	for _, known := range codes {
		if strings.Contains(string(known), typed) {
			similar = append(similar, string(known))
		}
	}
	if len(similar) > 0 {
		return reason.InvalidRequest.Because("there is no reason %.100q; did you mean %s?", code, strings.Join(similar, " or "))
	}
	return reason.InvalidRequest.Because("there is no reason %.100q; common ones are %s, %s, %s, %s and %s",
		code, reason.ClientClosed, reason.IdleTimeout, reason.SlowConsumer, reason.Evicted, reason.NodeLost)
}

func (c *Control) localDisconnects(_ context.Context, q query[DisconnectFilter]) (partialPage[adminv1.Disconnect], error) {
	part := selectDisconnects(slices.DeleteFunc(c.keptDisconnects(), q.Filter.excludes), q.Window)
	part.LostPeers = slices.DeleteFunc(c.lostPeers(), q.Filter.excludes)
	if q.Filter.Node != "" {
		part.Absent = c.absentNodes()
	}
	return part, nil
}

func selectDisconnects(records []history.Record, w window) partialPage[adminv1.Disconnect] {
	chosen := selection[history.Record]{window: w}
	for _, r := range records {
		chosen.add(position{Rank: math.MaxUint64 - uint64(r.Time.UnixNano()), Text: fmt.Sprint(r.NodeID, r.ID)}, r)
	}
	return partialPageOf(&chosen, func(r history.Record) adminv1.Disconnect { return r.Disconnect })
}

// keptDisconnects returns the disconnects that no other node has: this node's own, and the inherited ones.
func (c *Control) keptDisconnects() []history.Record {
	var records []history.Record
	if c.config.History != nil {
		records = c.config.History.Inherited()
	}
	for _, d := range c.config.Ledger.Recent() {
		records = append(records, history.Record{NodeID: c.network.ID(), Disconnect: adminv1.Disconnect{
			Time: d.Time, Node: c.network.Name(), ID: d.PeerID, Name: channel.UTF8(d.Name), Protocol: d.Protocol,
			Address: formatAddr(d.Addr), Reason: string(d.Reason.Code), Detail: channel.UTF8(d.Reason.Text),
		}})
	}
	return records
}

func (c *Control) lostPeers() []history.Record {
	if c.config.History == nil {
		return nil
	}
	records := c.config.History.Lost()
	for i, r := range records {
		// The name is unknown if this node took over a channel without ever reaching the peer's node.
		records[i].Node = cmp.Or(r.Node, r.NodeID.String())
	}
	return records
}

// HandOverDisconnects gives the disconnects that this node remembers to one node that stays,
// so that they are still listed after a drain. With no such node it does nothing.
func (c *Control) HandOverDisconnects(ctx context.Context) error {
	records := append(c.keptDisconnects(), c.lostPeers()...)
	if len(records) == 0 || c.config.Cluster == nil {
		return nil
	}
	request, err := json.Marshal(records)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, handOverTimeout)
	defer cancel()
	var failures []error
	for _, m := range c.config.Cluster.Members() {
		if m.ID == c.network.ID() || m.State == cluster.Draining {
			continue
		}
		// A node of an older release lacks the service, so the next one is tried.
		_, err := c.network.Call(ctx, m.ID, inheritService, request)
		if err == nil {
			return nil
		}
		failures = append(failures, fmt.Errorf("%s: %w", m.Name, err))
	}
	return errors.Join(failures...)
}

func (c *Control) inheritDisconnects(_ context.Context, records []history.Record) (struct{}, error) {
	c.config.History.Inherit(records)
	return struct{}{}, nil
}
