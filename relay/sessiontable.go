package relay

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/sessions"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// queryTicks outlasts the time in which a silent node is declared lost.
	queryTicks         = int64(5 * time.Second / cluster.TickInterval)
	newcomerTicks      = 2 * queryTicks
	maxRecordsPerFrame = 1000
)

// sessionTable keeps this node's [sessions.Table] in step with the other nodes'.
// It takes no other lock while it holds its own.
type sessionTable struct {
	hub *Hub

	mu        sync.Mutex
	table     *sessions.Table
	queries   map[uint64]*query
	lastQuery uint64
	linkedAt  map[cluster.NodeID]int64 // in ticks
}

// A query waits until another node shows that it has a session's record, or until all have answered.
type query struct {
	about    channel.PeerKey
	waiting  []cluster.NodeID
	deadline int64 // in ticks
	done     func()
}

type sessionsFrame struct {
	Records []sessions.Record `cbor:",omitempty"`
	// Query asks for the record of About. Answer repeats the query's number.
	Query  uint64          `cbor:",omitempty"`
	About  channel.PeerKey `cbor:",omitempty"`
	Answer uint64          `cbor:",omitempty"`
}

func (t *sessionTable) init(h *Hub) {
	t.hub = h
	t.table = sessions.NewTable(h.self, h.config.ResumeWindow)
	t.linkedAt = map[cluster.NodeID]int64{}
	t.queries = map[uint64]*query{}
}

func (t *sessionTable) lookup(key channel.PeerKey) (sessions.Record, sessions.State) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.table.Lookup(key)
}

func (t *sessionTable) hasID(id uint16) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.table.HasID(id)
}

func (t *sessionTable) hasOwn() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.table.OnlineHere() > 0
}

func (t *sessionTable) absent() []sessions.Record {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.table.Absent()
}

func (t *sessionTable) chargeReplay(key channel.PeerKey, bytes int) {
	if rate := t.hub.config.Limits.MaxByteRate; rate > 0 {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.table.ChargeReplay(key, bytes, rate)
	}
}

func (t *sessionTable) checkReplayRate(key channel.PeerKey) reason.Reason {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.table.MayReplay(key) {
		return reason.Reason{}
	}
	return reason.TooManyRequests.Because("the session has resumed too often; try again in a moment")
}

// edit lets change see a session's record, and publishes the record if it reports true.
func (t *sessionTable) edit(key channel.PeerKey, change func(*sessions.Record, sessions.State) bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	record, state := t.table.Lookup(key)
	if !change(&record, state) {
		return
	}
	record.Revision++
	record.AbsentTicks = 0
	t.table.Merge(t.hub.self, record)
	t.send(sessionsFrame{Records: []sessions.Record{record}}, t.hub.view().withSessions...)
}

func (t *sessionTable) send(frame sessionsFrame, nodes ...cluster.NodeID) {
	if len(nodes) == 0 {
		return
	}
	data := wire.Marshal(frameSessions, frame)
	for _, node := range nodes {
		t.hub.network.Send(node, cluster.NodeLane, data)
	}
}

func (t *sessionTable) sendRecords(records []sessions.Record, nodes ...cluster.NodeID) {
	for some := range slices.Chunk(records, maxRecordsPerFrame) {
		t.send(sessionsFrame{Records: some}, nodes...)
	}
}

// ask calls done, outside all locks, once another node has answered with the session's record or none can.
func (t *sessionTable) ask(about channel.PeerKey, done func()) {
	t.mu.Lock()
	nodes := t.hub.view().withSessions
	if len(nodes) > 0 {
		t.lastQuery++
		t.queries[t.lastQuery] = &query{about: about, waiting: slices.Clone(nodes), deadline: t.hub.ticks.Load() + queryTicks, done: done}
		t.send(sessionsFrame{Query: t.lastQuery, About: about}, nodes...)
	}
	t.mu.Unlock()
	if len(nodes) == 0 {
		done()
	}
}

// finishQueries ends the queries for which isDone reports true.
func (t *sessionTable) finishQueries(isDone func(*query) bool) {
	var finished []*query
	t.mu.Lock()
	for _, number := range slices.Sorted(maps.Keys(t.queries)) {
		if q := t.queries[number]; isDone(q) {
			delete(t.queries, number)
			finished = append(finished, q)
		}
	}
	t.mu.Unlock()
	for _, q := range finished {
		q.done()
	}
}

// strikeOff reports whether the node was the last that the query waited for.
func (q *query) strikeOff(node cluster.NodeID) bool {
	q.waiting = slices.DeleteFunc(q.waiting, func(other cluster.NodeID) bool { return other == node })
	return len(q.waiting) == 0
}

func (t *sessionTable) receive(from cluster.NodeID, frame sessionsFrame) {
	var news []sessions.Record
	t.mu.Lock()
	for _, record := range frame.Records {
		if t.table.Merge(from, record) {
			news = append(news, record)
		}
	}
	if frame.Query != 0 {
		answer := sessionsFrame{Answer: frame.Query}
		if record, state := t.table.Lookup(frame.About); state != sessions.Unknown && state != sessions.Expired {
			answer.Records = append(answer.Records, record)
		}
		t.send(answer, from)
	}
	answered := t.queries[frame.Answer]
	if answered != nil && (len(frame.Records) > 0 || answered.strikeOff(from)) {
		delete(t.queries, frame.Answer)
	} else {
		answered = nil
	}
	t.mu.Unlock()

	for i := range news {
		t.hub.endIfSuperseded(&news[i])
	}
	if answered != nil {
		answered.done()
	}
}

// linked repeats whatever a new or restarted link may have lost, in both directions.
func (t *sessionTable) linked(node cluster.NodeID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.table.Unreachable(node) // until it has repeated its own sessions
	if !slices.Contains(t.hub.view().withSessions, node) {
		return
	}
	t.linkedAt[node] = t.hub.ticks.Load()
	t.sendRecords(t.table.ForNewLink(), node)
	for _, number := range slices.Sorted(maps.Keys(t.queries)) {
		if q := t.queries[number]; slices.Contains(q.waiting, node) {
			t.send(sessionsFrame{Query: number, About: q.about}, node)
		}
	}
}

func (t *sessionTable) lost(node cluster.NodeID) {
	t.mu.Lock()
	delete(t.linkedAt, node)
	// A node that has only just come may never have reached the lost one.
	newcomers := slices.DeleteFunc(slices.Clone(t.hub.view().withSessions), func(other cluster.NodeID) bool {
		return t.hub.ticks.Load()-t.linkedAt[other] > newcomerTicks
	})
	t.sendRecords(t.table.Unreachable(node), newcomers...)
	t.mu.Unlock()
	t.finishQueries(func(q *query) bool { return q.strikeOff(node) })
}

func (t *sessionTable) tick() sessions.News {
	t.mu.Lock()
	news := t.table.Tick()
	t.mu.Unlock()
	now := t.hub.ticks.Load()
	t.finishQueries(func(q *query) bool { return now >= q.deadline })
	return news
}
