package sockety

import (
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/meter"
	"github.com/bobbin-relay/bobbin/relay/internal/seats"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/transfer"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// A session is one client: the transport's handler, and the hub's session.
type session struct {
	connWriter
	peer   *relay.Peer
	sender *transfer.Sender
	// receiver is set by the client's connection header, before the hub knows of the peer.
	receiver *transfer.Receiver

	// Only in the handler's turn.
	decoder       packet.Decoder
	incoming      map[int]*incoming // by lane
	run           relay.Run
	runRef        messageRef
	nextHeartbeat time.Time
	meter         meter.Meter
	heldBytes     int // in incoming messages
	chargedBytes  int // to the memory budget

	// Each of these is safe for concurrent use.
	seats                           seats.List
	uploads                         uploads
	awaited, owed                   requestTable
	calls                           callTable
	inFlight                        atomic.Pointer[messageRef]
	announcing, enveloping, leaving atomic.Bool
}

func (srv *server) open(conn transport.Conn) transport.Handler {
	s := &session{
		connWriter: connWriter{server: srv, conn: conn}, sender: srv.exchange.NewSender(conn.Resume),
		incoming: map[int]*incoming{}, nextHeartbeat: time.Now().Add(srv.heartbeatInterval),
	}
	s.awaited.timeout, s.awaited.expired = srv.ReplyTimeout, s.requestExpired
	s.owed.timeout, s.owed.expired = srv.ReplyTimeout, func(*request) {} // its sender's session tells the sender
	s.peer = srv.Hub.NewPeer(s, channel.Sockety, conn.RemoteAddr())
	s.run = s.peer.NewRun(s)
	s.meter = meter.New(s.peer)
	s.Write(hello())
	return s
}

// Feed implements [transport.Handler].
func (s *session) Feed(data []byte) (consumed int) {
	defer s.chargeMemory()
	defer s.run.Flush()
	for rest := data; len(rest) > 0; {
		if s.leaving.Load() || s.sender.Full() || !s.peer.Ready() {
			s.conn.Pause()
			return len(data) - len(rest)
		}
		e, after, err := s.decoder.Next(rest)
		if err != nil {
			s.run.Flush()
			s.conn.Close(reason.Of(err, reason.ProtocolError))
			break
		}
		s.handle(&e)
		s.meter.Add(len(rest) - len(after))
		s.meter.ChargeBatch(s.heldBytes)
		rest = after
	}
	return len(data)
}

func (s *session) chargeMemory() {
	if held := s.heldBytes + s.decoder.Held() + s.sender.Held(); held != s.chargedBytes {
		s.conn.Charge(held - s.chargedBytes)
		s.chargedBytes = held
	}
}

// handle ignores Heartbeat and Go Away. After a Go Away the client closes the connection itself.
func (s *session) handle(e *packet.Event) {
	switch {
	case e.Kind == packet.Hello:
		s.receiver = s.server.exchange.NewReceiver(&s.connWriter, e.Lanes)
		if !s.peer.NeedsTokenToConnect() { // else the first message has to bring one
			s.connect()
		}
	case e.Kind == packet.FastReply:
		s.run.Flush()
		s.fastReply(e.Parent, e.Code)
	case e.Kind >= packet.Begin:
		s.receive(e)
	}
}

func (s *session) connect() {
	s.conn.Established()
	s.peer.Connect()
}

// Tick implements [transport.Handler].
func (s *session) Tick(now time.Time) {
	s.chargeMemory()
	if now.After(s.nextHeartbeat) {
		s.nextHeartbeat = now.Add(s.server.heartbeatInterval)
		s.conn.WriteUrgent([]byte{packet.HeartbeatByte})
	}
}

// Closed implements [transport.Handler].
func (s *session) Closed(why reason.Reason) {
	if why.Code != reason.ClientClosed {
		s.conn.Farewell(s.server.closePackets(why))
	}
	if s.receiver != nil {
		s.receiver.Close()
	}
	s.awaited.clear()
	s.owed.clear()
	uploads := s.uploads.in(0)
	if why.Code != reason.ClientClosed && why.Code != reason.NetworkError && why.Code != reason.Draining {
		for _, u := range uploads { // a client that is thrown out is not waited for
			u.Discard(why)
		}
	}
	s.afterUploads(uploads, func() { s.peer.Close(why) })
}

// Resume implements [relay.Session].
func (s *session) Resume() { s.conn.Resume() }

// Disconnect implements [relay.Session].
func (s *session) Disconnect(why reason.Reason) { s.conn.Close(why) }
