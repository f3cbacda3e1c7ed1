// Package history keeps the disconnects that their own node can no longer list,
// because that node was lost or has drained.
package history

import (
	"cmp"
	"slices"
	"sync"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// limit is how many lost peers a node remembers, and also how many inherited disconnects.
const limit = 5000

const lostDetail = "its node went out of reach"

// A Network tells which nodes are in reach. [cluster.Node] is the real one.
type Network interface {
	Reaches(cluster.NodeID) bool
	Absent() []cluster.AbsentNode
}

// A Record is a disconnect with what identifies it in the cluster. Nodes exchange it as JSON.
type Record struct {
	adminv1.Disconnect
	NodeID cluster.NodeID
	// Key is set only for a peer that was lost with its node.
	Key channel.PeerKey `json:",omitempty"`
}

// noticeSlack is more than nodes differ in when they notice the loss of another.
const noticeSlack = 10 * time.Second

// A History is safe for concurrent use.
type History struct {
	network Network

	mu sync.Mutex
	// lost may overlap with that of other nodes, since a peer's channels can have different owners.
	lost      map[channel.PeerKey]Record
	lostOrder []channel.PeerKey // oldest first
	// fromOthers marks the lost peers whose record another node made, at the time when it noticed the loss.
	fromOthers map[channel.PeerKey]bool
	// inherited came from drained nodes, and only this node has them.
	inherited []Record // oldest first
}

// New returns an empty History.
func New(network Network) *History {
	return &History{network: network, lost: map[channel.PeerKey]Record{}, fromOthers: map[channel.PeerKey]bool{}}
}

// MemberLeft records the member if its node is out of reach. It does not block.
func (h *History) MemberLeft(m *channel.Member, why reason.Reason) {
	if m.Resumable() { // it may come back on another node, and the hub reports its end
		return
	}
	// When the loss of its master closes a channel, even the lost members leave as master_left.
	if why.Code != reason.NodeLost && why.Code != reason.MasterLeft {
		return
	}
	node := cluster.NodeID(m.Key.Node())
	if h.network.Reaches(node) {
		return
	}
	record := Record{NodeID: node, Key: m.Key, Disconnect: adminv1.Disconnect{
		Time: time.Now(), ID: m.ID, Name: channel.UTF8(m.Name), Protocol: m.Protocol.String(),
		Reason: string(reason.NodeLost), Detail: lostDetail,
	}}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.addLost(record, false)
}

func (h *History) addLost(record Record, fromOther bool) {
	h.fromOthers[record.Key] = fromOther
	if _, known := h.lost[record.Key]; !known {
		h.lostOrder = append(h.lostOrder, record.Key)
	}
	h.lost[record.Key] = record
	if len(h.lostOrder) > limit {
		delete(h.lost, h.lostOrder[0])
		delete(h.fromOthers, h.lostOrder[0])
		h.lostOrder = h.lostOrder[1:]
	}
}

// Lost returns the peers that this node knows were lost with their nodes.
//
// A node that comes back after a split still has its peers, so their records
// are void. They stay void if the node goes away again later.
func (h *History) Lost() []Record {
	absent := map[cluster.NodeID]cluster.AbsentNode{}
	for _, node := range h.network.Absent() {
		absent[node.ID] = node
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	var records []Record
	for _, key := range h.lostOrder {
		record := h.lost[key]
		node := absent[record.NodeID]
		absentSince := node.Since
		if h.fromOthers[key] {
			absentSince = absentSince.Add(-noticeSlack)
		}
		if h.network.Reaches(record.NodeID) || record.Time.Before(absentSince) {
			continue
		}
		record.Node = cmp.Or(record.Node, node.Name)
		records = append(records, record)
	}
	return records
}

// Inherited returns the disconnects of drained nodes. It leaves out those of a node
// that is still in reach, which lists them itself.
func (h *History) Inherited() []Record {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(h.inherited), func(r Record) bool { return h.network.Reaches(r.NodeID) })
}

// Inherit takes over the records of a node that is draining.
func (h *History) Inherit(records []Record) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, record := range records {
		if record.Key == 0 {
			h.inherited = append(h.inherited, record)
		} else if record.Time.After(h.lost[record.Key].Time) {
			h.addLost(record, true)
		}
	}
	slices.SortFunc(h.inherited, func(a, b Record) int { return a.Time.Compare(b.Time) })
	excess := max(0, len(h.inherited)-limit)
	h.inherited = slices.Delete(h.inherited, 0, excess)
}

// Distinct merges the lost peers that several nodes report. It keeps each peer's earliest record.
func Distinct(lost []Record) []Record {
	slices.SortFunc(lost, func(a, b Record) int { return cmp.Or(cmp.Compare(a.Key, b.Key), a.Time.Compare(b.Time)) })
	return slices.CompactFunc(lost, func(a, b Record) bool { return a.Key == b.Key })
}
