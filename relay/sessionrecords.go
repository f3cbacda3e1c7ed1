package relay

import (
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/sessions"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// The hub uses its session records to find, report and end sessions that may be on any node, or on none.

func (h *Hub) reportSessions(news sessions.News) {
	if observer, ok := h.config.Observer.(SessionObserver); ok {
		h.reportEach(news.Away, observer.PeerAway)
		h.reportEach(news.Back, observer.PeerResumed)
	}
	h.reportEach(news.Expired, func(info PeerInfo) { h.reportEnd(info, windowPassed()) })
}

func (h *Hub) reportEach(records []sessions.Record, report func(PeerInfo)) {
	for i := range records {
		if h.answersFor(records[i].Key) {
			report(infoOf(&records[i]))
		}
	}
}

// answersFor reports whether this is the one node that lists an absent session and tells of its end.
func (h *Hub) answersFor(session channel.PeerKey) bool {
	return h.shardOwner(int(session%cluster.Shards)) == h.self
}

// endIfSuperseded closes this node's connection of a session that has moved on or ended elsewhere.
func (h *Hub) endIfSuperseded(record *sessions.Record) {
	p := h.registry.lookup(record.Key)
	if p == nil || p.Identity() != record.Key || !p.Resumable() {
		return
	}
	if record.Ended != nil {
		p.end(*record.Ended)
	} else if current, _ := h.sessions.lookup(record.Key); !p.holds(&current) {
		p.end(displaced())
	}
}

func infoOf(record *sessions.Record) PeerInfo {
	fixed := record.Name.Fixed.Value()
	return PeerInfo{
		Key: record.Key, ID: uint16(record.Key), Name: record.Name.Text, Protocol: record.Protocol,
		Addr: record.Addr, Since: time.Unix(0, record.Since), Resumable: true,
		Holder: channel.Holder{Subject: fixed.Subject}, NameVerified: isVerified(record.Name.Text, fixed.Name),
	}
}

// AwayPeers describes the sessions without a connection that this node answers for. Each is listed by one node.
func (h *Hub) AwayPeers() []PeerInfo {
	absent := h.sessions.absent()
	var peers []PeerInfo
	for i := range absent {
		if h.answersFor(absent[i].Key) {
			peers = append(peers, infoOf(&absent[i]))
		}
	}
	return peers
}

// Locate returns the node of the peer that connected with this key. A resumable
// peer may have moved since, or be away, and then no node has it.
func (h *Hub) Locate(key channel.PeerKey) (node cluster.NodeID, away bool) {
	switch record, state := h.sessions.lookup(key); state {
	case sessions.Online:
		return record.Node, false
	case sessions.Absent:
		return 0, true
	}
	return cluster.NodeID(key.Node()), false
}

// EndSession ends a resumable session, wherever it is, and reports whether there was one.
// Its seats are freed, and its ticket is refused with the reason.
func (h *Hub) EndSession(key channel.PeerKey, why reason.Reason) bool {
	var ended *sessions.Record
	h.sessions.edit(key, func(record *sessions.Record, state sessions.State) bool {
		if state == sessions.Online || state == sessions.Absent {
			record.Ended = &why
			ended = record
		}
		return ended != nil
	})
	if ended == nil {
		return false
	}
	h.endIfSuperseded(ended)
	h.reportEnd(infoOf(ended), why)
	return true
}

func windowPassed() reason.Reason {
	return reason.ResumeExpired.Because("the player did not come back in time")
}

func displaced() reason.Reason {
	return reason.Moved.Because("the session has gone on over a newer connection")
}
