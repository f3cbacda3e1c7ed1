package sockety

import (
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/transfer"
)

// An upload is a transfer that a client has under way.
type upload struct {
	*transfer.Upload
	channel relay.ChannelID
	over    chan struct{}
}

// uploads are safe for concurrent use. They hand out copies, as an upload's methods may call back.
type uploads struct {
	mu       sync.Mutex
	bySerial map[uint64]*upload
}

func (u *uploads) add(serial uint64, added *upload) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.bySerial == nil {
		u.bySerial = map[uint64]*upload{}
	}
	u.bySerial[serial] = added
}

func (u *uploads) remove(serial uint64) {
	u.mu.Lock()
	defer u.mu.Unlock()
	delete(u.bySerial, serial)
}

func (u *uploads) get(serial uint64) *upload {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.bySerial[serial]
}

// in returns the uploads of a channel, or for zero, of all.
func (u *uploads) in(id relay.ChannelID) (found []*upload) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, candidate := range u.bySerial {
		if id == 0 || candidate.channel == id {
			found = append(found, candidate)
		}
	}
	return found
}

// submitTransfer gives a transfer its place in the channel. The client hears of it again when it is over.
func (s *session) submitTransfer(m *outgoing) bool {
	t, r := m.ref, m.request
	if s.sender.Open() >= maxOpenTransfers {
		s.server.countDrop(reason.TooManyTransfers)
		s.sendResult(t, r, reason.TooManyTransfers.Because("%d messages with files or streams are unfinished already", maxOpenTransfers))
		return false
	}
	u := &upload{Upload: m.upload, channel: m.route.Channel, over: make(chan struct{})}
	serial := u.Serial()
	s.uploads.add(serial, u)
	u.Start(func(failure reason.Reason) {
		s.uploads.remove(serial)
		s.sendResult(t, r, failure)
		close(u.over)
	})
	m.uploading = true
	if m.recipient != nil {
		u.SetReceivers([]channel.PeerKey{m.recipient.Key})
	}
	m.route.OwnProtocol, m.route.Echo = true, m.recipient == nil
	m.message.Extra = headerExtra(m.header, serial)
	why := s.sendAlone(m.route, m.message)
	if !why.IsZero() {
		u.Discard(why)
	}
	return why.IsZero()
}

// setReceiversFromEcho runs when the client's own header comes back from the log.
// The members at that point are the transfer's receivers.
func (s *session) setReceiversFromEcho(d *relay.Delivery, serial uint64) {
	u := s.uploads.get(serial)
	if u == nil {
		return
	}
	var receivers []channel.PeerKey
	for _, m := range d.Members() {
		if m.Protocol != channel.Sockety {
			s.server.countDrop(reason.Unsupported)
		} else if m.Key != d.From.Key {
			receivers = append(receivers, m.Key)
		}
	}
	u.SetReceivers(receivers)
}

// afterUploads calls then once the uploads that the client has finished sending
// have arrived, since nothing of a peer's may follow its departure. It discards the others.
func (s *session) afterUploads(candidates []*upload, then func()) {
	var draining []*upload
	for _, u := range candidates {
		if u.Ended() {
			draining = append(draining, u)
		} else {
			u.Discard(reason.TransferAborted.Because("the sender left before the message's end"))
		}
	}
	if len(draining) == 0 {
		then()
		return
	}
	go func() {
		timeout := time.AfterFunc(leaveStallTimeouts*s.server.StallTimeout, func() {
			for _, u := range draining {
				u.Discard(reason.TransferAborted.Because("the sender left before the message had arrived"))
			}
		})
		defer timeout.Stop()
		for _, u := range draining {
			<-u.over
		}
		then()
	}()
}
