package simulation

import (
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	resumeWindow = 12 * time.Second
	// silenceLimit is how long a client waits for a node that says nothing.
	silenceLimit = 3 * time.Second
)

// A session is the part of a client that resumes, as docs/reference/protocols/resumption.md describes it.
type session struct {
	client *client
	// conn is nil between attempts. old is the connection that a move may yet return to.
	conn, old   *connection
	ready       bool // connected or resumed
	dialAt      time.Duration
	dialledAt   time.Duration
	connectedAt time.Duration // when it last had a working connection

	ticket  string
	attempt int
	plain   bool // the relay has turned resumption off
	// excused says that more has gone wrong than one node's failure, so that the session may lose something, and be told.
	excused bool
	misses  int

	seated  *relay.Seated // waits for its Joined
	request *request
}

// A place is a view's position, and the messages that its client may have to send again.
type place struct {
	seat, mark         string
	count, sent, taken uint64
	kept               []*message
}

// A request is one that has had no answer.
type request struct {
	verb    string
	view    *view
	do      func(*relay.Peer, relay.ChannelID)
	written bool // to the present connection
}

func (w *world) addResumingClient(n *node, name string) *client {
	c := w.newClient(n)
	s := &session{client: c, excused: w.troubled(), connectedAt: w.now}
	c.session = s
	s.use(w.dial(c, n))
	s.conn.write((*relay.Peer).ConnectResumable)
	c.ask("be named", name, nil, func(p *relay.Peer, _ relay.ChannelID) { p.SetName(relay.NameRequest{Name: name}) })
	return c
}

func (s *session) use(conn *connection) {
	s.conn = conn
	s.dialledAt = s.client.world.now
}

func (s *session) interrupted() bool { return !s.ready || s.conn.cut || !s.conn.node.running() }

func (s *session) step() {
	c, w := s.client, s.client.world
	if w.hasOldNode() && s.interrupted() {
		s.excused = true
	}
	if !s.interrupted() {
		s.connectedAt = w.now
	} else if w.now > s.connectedAt+resumeWindow-time.Second { // the promises are for those who are back in time
		s.excused = true
	}
	conn := s.conn
	if conn == nil {
		if w.now >= s.dialAt {
			s.resume()
		}
		return
	}
	for s.conn == conn && !c.closed && len(conn.down) > 0 && conn.down[0].due <= w.now {
		next := conn.down[0]
		conn.down = conn.down[1:]
		s.receive(next)
	}
	if s.conn != conn || c.closed {
		return
	}
	if w.chance(0.1) {
		s.flush()
	}
	noticed := conn.clientEndsAt > 0 && w.now >= conn.clientEndsAt
	if noticed || w.now > conn.heardAt+silenceLimit || !s.ready && w.now > s.dialledAt+silenceLimit {
		s.abandon()
	}
}

// abandon gives the connection up. The relay may go on reading it for a while.
func (s *session) abandon() {
	c, w := s.client, s.client.world
	w.tracef("%s gives up its connection to %s", c.label, s.conn.node.name)
	for _, conn := range []*connection{s.conn, s.old} {
		if conn != nil {
			conn.sever(0, w.between(0, 4*time.Second))
		}
	}
	s.conn, s.old = nil, nil
	s.ready = false
	s.dialAt = w.now + w.between(0, 200*time.Millisecond)
	switch {
	case s.ticket == "":
		s.giveUp("it has no ticket")
	case w.chance(w.stayAwayShare):
		w.tracef("%s stays away", c.label)
		s.excused = true
		s.dialAt += resumeWindow + 5*time.Second
	case w.chance(0.2):
		s.dialAt += w.between(0, 2*time.Second)
	}
}

// giveUp ends the client. One that starts anew is another client.
func (s *session) giveUp(why string) {
	s.client.world.tracef("%s loses its session: %s", s.client.label, why)
	s.excused = true
	s.client.closed = true
	if s.old != nil {
		s.old.sever(0, 0)
	}
}

func (s *session) resume() {
	c, w := s.client, s.client.world
	s.attempt++
	asked := relay.ResumeRequest{Ticket: s.ticket, Attempt: s.attempt}
	for _, v := range c.views {
		asked.Seats = append(asked.Seats, relay.SeatPosition{Seat: v.seat, Mark: v.mark, Count: v.count, Sent: v.sent, Taken: v.taken})
	}
	s.use(w.dial(c, pick(w, w.live())))
	w.tracef("%s resumes on %s with %+v", c.label, s.conn.node.name, asked.Seats)
	s.ready = false
	s.seated = nil
	c.nextState, c.joining = nil, nil
	s.conn.write(func(p *relay.Peer) { p.ResumeSession(asked) })
	if s.old == nil && w.chance(0.1) { // so that two attempts race
		s.conn.up[0].due += w.between(0, 300*time.Millisecond)
		s.conn.cut = true
		s.conn.relayEndsAt = w.now + w.between(step, 2*time.Second)
		s.conn = nil
		s.dialAt = w.now
	}
}

func (s *session) receive(f downFrame) {
	c := s.client
	switch {
	case !f.closed.IsZero():
		s.closedBy(f.closed)
	case f.delivery != nil:
		if !f.delivery.Blast {
			c.view(f.delivery.Channel.ID).count++
		}
		c.Deliver(f.delivery)
	default:
		s.notify(f.event)
	}
}

func (s *session) closedBy(why reason.Reason) {
	c := s.client
	c.world.tracef("%s is disconnected by %s: %s", c.label, s.conn.node.name, why.Code)
	switch why.Code {
	case reason.Draining, reason.NotReady, reason.IDTaken, reason.Merged:
		if s.old != nil { // a refused move
			s.conn, s.old = s.old, nil
			s.ready = true
			s.flush()
			return
		}
		s.abandon()
	case reason.ResumeExpired, reason.Upgrading:
		if !s.excused {
			c.failf("cannot resume: %v", why)
		}
		s.giveUp(why.Error())
	default:
		c.failf("is disconnected with %s: %v", why.Code, why)
	}
}

func (s *session) notify(event relay.Event) {
	c := s.client
	switch e := event.(type) {
	case relay.TicketIssued:
		s.ticket = e.Ticket
		s.accepted()
	case relay.ResumptionOff:
		c.world.tracef("%s is a plain client now", c.label)
		s.ticket, s.plain = "", true
	case relay.Connected:
		s.connected(e)
	case relay.Seated:
		s.takeSeat(e)
	case relay.Marked:
		v := c.view(e.Channel.ID)
		s.forgetTaken(v, e.Taken)
		s.acknowledge(v, e.Mark)
	case relay.Resumed:
		c.world.tracef("%s has resumed on %s", c.label, s.conn.node.name)
		c.world.resumes++
		for _, v := range c.views {
			s.reviewCalls(v)
		}
		s.ready = true
		s.flush()
	case relay.MoveAsked:
		s.old = s.conn
		s.resume()
	case relay.Joined:
		s.joined(e)
	case relay.Left:
		s.left(e)
	case relay.ChannelState, relay.PeerJoining:
		c.Notify(event)
	case relay.Answered:
		if e.Channel.ID != 0 {
			c.view(e.Channel.ID).count++
		}
		c.Notify(event)
	default:
		if id, counted := channelOf(event); counted {
			c.view(id).count++
		} else {
			s.request = nil
		}
		c.Notify(event)
	}
}

// accepted ends a move's way back. Only the first ticket of a connection starts the attempts again.
func (s *session) accepted() {
	if s.ready {
		return
	}
	s.attempt = 0
	if s.old != nil {
		s.old.sever(0, s.client.world.between(0, time.Second))
		s.old = nil
	}
}

func (s *session) connected(e relay.Connected) {
	c := s.client
	first := c.peer == nil
	if !first && e.ID != c.peer.ID() {
		c.failf("has the id %d after %d", e.ID, c.peer.ID())
	}
	c.node, c.peer = s.conn.node, s.conn.peer
	c.world.noteKey(c)
	for _, v := range c.views {
		v.id = 0
	}
	if s.request != nil {
		s.request.written = false
	}
	if first {
		s.ready = true
		s.flush()
	}
}

func (s *session) takeSeat(e relay.Seated) {
	c := s.client
	if e.Mark != "" {
		s.seated = &e
		return
	}
	v := c.views[slices.IndexFunc(c.views, func(v *view) bool { return v.seat == e.Seat })]
	v.id = e.Channel.ID
	s.forgetTaken(v, e.Taken)
	v.sent = v.taken
}

func (s *session) joined(e relay.Joined) {
	c, seated := s.client, s.seated
	s.seated = nil
	if e.Asked {
		s.request = nil
	}
	if seated == nil || !seated.Missed {
		c.Notify(e)
		v := c.view(e.Channel.ID)
		if s.excused { // the stay may be one that it had left, in a history that is lost
			c.forgetStreams(v)
		}
		if seated != nil {
			v.place = place{seat: seated.Seat}
			v.setAway(seated.Away)
			s.acknowledge(v, seated.Mark)
		}
		return
	}
	if !s.excused {
		c.failf("has missed a part of %s", e.Channel.Name)
	}
	s.misses++
	v := c.views[slices.IndexFunc(c.views, func(v *view) bool { return v.seat == seated.Seat })]
	c.missed(v, e)
	v.setAway(seated.Away)
	s.forgetTaken(v, seated.Taken)
	v.sent = v.taken
	s.acknowledge(v, seated.Mark)
}

func (s *session) left(e relay.Left) {
	c := s.client
	v := c.view(e.Channel.ID)
	if r := s.request; r != nil && r.view == v && !r.written {
		c.answered(true)
		s.request = nil
	} else if e.Asked {
		s.request = nil
	}
	if e.Reason.Code == reason.ResumeExpired && !s.excused {
		c.failf("has lost its seat in %s", v.name)
	}
	c.Notify(e)
	s.conn.write(func(p *relay.Peer) { p.Acknowledge(e.Channel.ID, "") })
}

func (s *session) forgetTaken(v *view, taken uint64) {
	if taken < v.taken || taken > v.taken+uint64(len(v.kept)) {
		s.client.failf("is told that %d of its messages are taken, after %d and with %d more kept", taken, v.taken, len(v.kept))
		return
	}
	v.kept = v.kept[taken-v.taken:]
	v.taken = taken
}

func (s *session) acknowledge(v *view, mark string) {
	v.mark, v.count = mark, 0
	id := v.id
	s.conn.write(func(p *relay.Peer) {
		if refusal := p.Acknowledge(id, mark); !refusal.IsZero() {
			s.client.failf("cannot acknowledge a mark: %v", refusal)
		}
	})
}

func (s *session) keep(v *view, m *message) {
	v.kept = append(v.kept, m)
	if s.client.world.chance(0.7) { // otherwise it shares a run with the next
		s.flush()
	}
}

// flush writes the messages that the present connection has not had, and then the request.
func (s *session) flush() {
	if !s.ready {
		return
	}
	for _, v := range s.client.views {
		for unsent := v.kept[v.sent-v.taken:]; len(unsent) > 0; {
			run := s.writeRun(v, unsent)
			unsent = unsent[run:]
			v.sent += uint64(run)
		}
	}
	if r := s.request; r != nil && !r.written {
		r.written = true
		var id relay.ChannelID
		if r.view != nil {
			id = r.view.id
		}
		s.conn.write(func(p *relay.Peer) { r.do(p, id) })
	}
}

// writeRun writes the first call, or the first messages that share a route, and returns how many that is.
func (s *session) writeRun(v *view, unsent []*message) int {
	if k, id := unsent[0].call, v.id; k != nil {
		s.conn.write(func(p *relay.Peer) { k.do(p, id) })
		return 1
	}
	run := 1
	for run < len(unsent) && unsent[run].call == nil && unsent[run].route == unsent[0].route {
		run++
	}
	route, messages := routeOf(v, unsent[0]), payloads(unsent[:run]...)
	s.conn.write(func(p *relay.Peer) { p.Send(route, messages...) })
	return run
}

// goodbye can be said only on a connection.
func (s *session) goodbye() {
	if s.interrupted() {
		s.giveUp("it closes without a connection")
		if s.conn != nil {
			s.conn.sever(0, 0)
		}
		return
	}
	s.flush()
	conn := s.conn
	conn.write(func(p *relay.Peer) {
		p.Goodbye()
		conn.Disconnect(reason.Reason{Code: reason.ClientClosed})
	})
}

// channelOf returns the channel of an event that a client counts.
func channelOf(event relay.Event) (id relay.ChannelID, counted bool) {
	switch e := event.(type) {
	case relay.PeerJoined:
		return e.Channel.ID, true
	case relay.PeerLeft:
		return e.Channel.ID, true
	case relay.PeerRenamed:
		return e.Channel.ID, true
	case relay.MasterChanged:
		return e.Channel.ID, true
	case relay.PeerAway:
		return e.Channel.ID, true
	case relay.PeerBack:
		return e.Channel.ID, true
	case relay.PropertiesChanged:
		return e.Channel.ID, true
	case relay.LockChanged:
		return e.Channel.ID, true
	case relay.MaxPeersChanged:
		return e.Channel.ID, true
	}
	return 0, false
}
