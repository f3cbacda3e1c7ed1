package backend

import (
	"hash/fnv"
	"strings"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/backend/internal/brokerpb"
)

// An address names one attached backend in the cluster.
type address struct {
	node   cluster.NodeID
	serial uint64
}

// A subject is what an event is about. All events of a subject go to one member of a group.
type subject struct {
	feed backendv1.Feed
	// channel is a folded name, or empty for the feeds about a peer.
	channel string
	hash    uint64
	// needsSessions marks an event that only nodes with resumable sessions know.
	needsSessions bool
}

func channelSubject(feed backendv1.Feed, key string) subject {
	hash := fnv.New64a()
	hash.Write([]byte(key))
	return subject{feed: feed, channel: key, hash: hash.Sum64()}
}

func feedBit(feed backendv1.Feed) uint32 { return 1 << feed }

type route struct {
	address
	feeds  uint32
	prefix string
}

func (r *route) matches(s subject) bool {
	return r.feeds&feedBit(s.feed) != 0 && (s.channel == "" || strings.HasPrefix(s.channel, r.prefix))
}

// routes are all backends of a cluster, arranged for picking.
type routes struct {
	// groups has a group of one for each subscriber that gave no name.
	groups    [][]route
	feeds     uint32
	approvers []address
}

func newRoutes(rosters map[cluster.NodeID]*brokerpb.Roster) routes {
	var all routes
	named := map[string]int{}
	for node, roster := range rosters {
		for _, s := range roster.GetSubscribers() {
			group, known := named[s.GetGroup()]
			if !known || s.GetGroup() == "" {
				group = len(all.groups)
				all.groups = append(all.groups, nil)
				named[s.GetGroup()] = group
			}
			all.groups[group] = append(all.groups[group], route{address{node, s.GetSerial()}, s.GetFeeds(), s.GetPrefix()})
			all.feeds |= s.GetFeeds()
		}
		for _, serial := range roster.GetApprovers() {
			all.approvers = append(all.approvers, address{node, serial})
		}
	}
	return all
}

// pick appends one subscriber of each group that wants the subject. It uses
// rendezvous hashing, so all nodes pick the same member. A subject changes members
// only when its member leaves, or when a new member outranks it.
func (r *routes) pick(picked []address, s subject) []address {
	for _, group := range r.groups {
		var best *route
		var bestWeight uint64
		for i := range group {
			if member := &group[i]; member.matches(s) {
				if w := weight(member.address, s.hash); best == nil || w > bestWeight {
					best, bestWeight = member, w
				}
			}
		}
		if best != nil {
			picked = append(picked, best.address)
		}
	}
	return picked
}

// weight must not change between releases, or nodes would pick different members during an upgrade.
func weight(a address, hash uint64) uint64 { return mix(mix(uint64(a.node)<<32^a.serial) ^ hash) }

// mix is the finaliser of MurmurHash3.
func mix(x uint64) uint64 {
	x = (x ^ x>>33) * 0xff51afd7ed558ccd
	x = (x ^ x>>33) * 0xc4ceb9fe1a85ec53
	return x ^ x>>33
}
