package history

import (
	"testing"
	"testing/synctest"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const other cluster.NodeID = 7

// A network has one other node, which is in reach unless absent is set.
type network struct{ absent []cluster.AbsentNode }

func (n *network) Reaches(cluster.NodeID) bool  { return n.absent == nil }
func (n *network) Absent() []cluster.AbsentNode { return n.absent }

func (n *network) lose() {
	n.absent = []cluster.AbsentNode{{ID: other, Name: "other", Since: time.Now()}}
}

func leave(h *History, serial uint32, code reason.Code) {
	h.MemberLeft(&channel.Member{Key: channel.NewPeerKey(uint32(other), serial)}, reason.Reason{Code: code})
}

func TestASplitThatHealsHasLostNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		net := new(network)
		h := New(net)
		expect := func(when string, want int) {
			t.Helper()
			if got := h.Lost(); len(got) != want {
				t.Errorf("%s: got %+v, want %d records", when, got, want)
			}
			time.Sleep(time.Second)
		}
		net.lose()
		leave(h, 1, reason.NodeLost)
		leave(h, 2, reason.NodeLost)
		leave(h, 3, reason.Left)
		expect("during the split", 2)

		net.absent = nil
		leave(h, 4, reason.MasterLeft)
		expect("after it", 0)

		net.lose()
		leave(h, 2, reason.NodeLost)
		expect("when the node is lost with one of the peers", 1)
	})
}

func TestOnlyTheNewestRecordsAreKept(t *testing.T) {
	net := new(network)
	net.lose()
	h := New(net)
	var drained []Record
	for i := range uint32(limit + 1) {
		leave(h, 1+i, reason.NodeLost)
		drained = append(drained, Record{Disconnect: adminv1.Disconnect{Time: time.Unix(limit-int64(i), 0)}})
	}
	h.Inherit(drained)
	if lost := h.Lost(); len(lost) != limit || len(h.lost) != limit || lost[0].Key != channel.NewPeerKey(uint32(other), 2) {
		t.Errorf("%d lost peers are kept, from %+v on", len(lost), lost[0])
	}
	if inherited := h.Inherited(); len(inherited) != limit || inherited[0].Time.Unix() != 1 {
		t.Errorf("%d disconnects are kept, from %+v on", len(inherited), inherited[0])
	}
}

func TestAResumableMemberIsNotLostWithItsNode(t *testing.T) {
	net := new(network)
	net.lose()
	h := New(net)
	m := &channel.Member{Key: channel.NewPeerKey(uint32(other), 1), Session: channel.Session{Origin: 1, Offline: true}}
	h.MemberLeft(m, reason.Reason{Code: reason.MasterLeft})
	if lost := h.Lost(); len(lost) > 0 {
		t.Errorf("got %+v", lost)
	}
}
