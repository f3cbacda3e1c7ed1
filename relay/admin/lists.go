package admin

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/relay/control"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// parameters map the name of each query parameter to the variable that receives it.
type parameters map[string]*string

// read refuses unknown parameters, so that a mistyped filter does not list everything.
func (p parameters) read(r *http.Request) error {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return reason.InvalidRequest.Because("the query is malformed: %v", err)
	}
	for name, values := range query {
		switch {
		case p[name] == nil:
			return reason.InvalidRequest.Because("unknown parameter %q; this route takes %s", name, strings.Join(slices.Sorted(maps.Keys(p)), ", "))
		case len(values) > 1:
			return reason.InvalidRequest.Because("the parameter %s is given more than once", name)
		}
		*p[name] = values[0]
	}
	return nil
}

func (p parameters) readPaged(r *http.Request) (paging control.Paging, err error) {
	var limit string
	p["after"], p["limit"] = &paging.After, &limit
	if err := p.read(r); err != nil || limit == "" {
		return paging, err
	}
	paging.Limit, err = strconv.Atoi(limit)
	if err != nil || paging.Limit < 1 {
		return paging, reason.InvalidRequest.Because("the limit must be a whole number above zero")
	}
	return paging, nil
}

func (p parameters) withClient(f *control.ClientFilter) parameters {
	p["name"] = &f.Name
	p["search"] = &f.Search
	p["node"] = &f.Node
	p["protocol"] = &f.Protocol
	return p
}

func (a *api) nodes(r *http.Request) (page adminv1.Page[adminv1.Node], err error) {
	paging, err := parameters{}.readPaged(r)
	if err != nil {
		return page, err
	}
	return a.control.Nodes(r.Context(), paging)
}

func (a *api) channels(r *http.Request) (page adminv1.Page[adminv1.Channel], err error) {
	var filter control.ChannelFilter
	var order string
	paging, err := parameters{"prefix": &filter.Prefix, "search": &filter.Search, "node": &filter.Node, "sort": &order}.readPaged(r)
	if err != nil {
		return page, err
	}
	filter.BusiestFirst = order == "peers"
	if !filter.BusiestFirst && order != "" && order != "name" {
		return page, reason.InvalidRequest.Because("sort must be name or peers")
	}
	return a.control.Channels(r.Context(), filter, paging)
}

func (a *api) channel(r *http.Request) (adminv1.ChannelState, error) {
	var name string
	if err := (parameters{"name": &name}).read(r); err != nil {
		return adminv1.ChannelState{}, err
	}
	return a.control.Channel(r.Context(), name)
}

func (a *api) peers(r *http.Request) (page adminv1.Page[adminv1.Peer], err error) {
	var filter control.PeerFilter
	paging, err := parameters{"channel": &filter.Channel}.withClient(&filter.ClientFilter).readPaged(r)
	if err != nil {
		return page, err
	}
	return a.control.Peers(r.Context(), filter, paging)
}

func (a *api) disconnects(r *http.Request) (page adminv1.Page[adminv1.Disconnect], err error) {
	var filter control.DisconnectFilter
	paging, err := parameters{"reason": (*string)(&filter.Reason)}.withClient(&filter.ClientFilter).readPaged(r)
	if err != nil {
		return page, err
	}
	return a.control.Disconnects(r.Context(), filter, paging)
}
