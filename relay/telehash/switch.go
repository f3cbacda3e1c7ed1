package telehash

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// Config describes a [Switch]. A limit of zero is no limit.
type Config struct {
	Identity identity.Identity
	// CipherSets has "3a", "1a" or both. The choice is part of the hashname.
	CipherSets []string

	HandshakeTimeout, IdleTimeout time.Duration
	MaxBacklogBytes               int

	Hub     *relay.Hub
	Cluster *cluster.Node
	// Transport counts each line as a connection.
	Transport *transport.Server
	Socket    *transport.UDPSocket
	Ledger    *ledger.Ledger
	Logger    *slog.Logger
}

// A Switch is one node's part of the relay's telehash endpoint. It is safe for concurrent use.
type Switch struct {
	config  Config
	cluster *cluster.Node
	keys    *line.Keys

	lines     *table
	openLimit *openLimiter
	opens     chan inboundOpen
	// cryptoMu limits the handshakes' public-key work to one core.
	cryptoMu sync.Mutex

	draining atomic.Bool
	// activeLines counts the lines' goroutines, which outlive their entries in the table.
	activeLines atomic.Int64

	ctx     context.Context
	stop    context.CancelCauseFunc
	spawnMu sync.Mutex
	running sync.WaitGroup
}

// New returns a running switch. It must precede the start of the cluster node and the transport.
func New(config Config) (*Switch, error) {
	sets, err := parseSets(config.CipherSets)
	if err != nil {
		return nil, err
	}
	s := &Switch{
		config: config, cluster: config.Cluster, keys: line.NewKeys(config.Identity, sets...),
		lines: newTable(), openLimit: newOpenLimiter(), opens: make(chan inboundOpen, maxQueuedOpens),
	}
	s.ctx, s.stop = context.WithCancelCause(context.Background())
	s.cluster.HandleDatagram(inboundService, s.receiveForwarded)
	s.cluster.HandleDatagram(outboundService, s.sendForwarded)
	s.cluster.HandleCall(claimService, s.answerClaim)
	s.cluster.HandleCall(replaceService, s.answerReplace)
	s.cluster.HandleCall(adoptService, s.answerAdopt)
	config.Socket.Handle(channel.Telehash.String(), s.receiveLocal)
	s.spawn(s.serveOpens)
	return s, nil
}

func parseSets(names []string) ([]line.Set, error) {
	if len(names) == 0 {
		return nil, errors.New("at least one cipher set is needed: 3a, 1a or both")
	}
	sets := make([]line.Set, len(names))
	for i, name := range names {
		var err error
		sets[i], err = line.ParseSet(name)
		if err != nil {
			return nil, err
		}
	}
	return sets, nil
}

// Hashname returns the name by which clients know the switch.
func (s *Switch) Hashname() string { return s.keys.Hashname }

// Close ends all lines without telling their clients, and waits for their goroutines.
func (s *Switch) Close() {
	s.spawnMu.Lock()
	s.stop(reason.Draining.Because("the server has stopped"))
	s.spawnMu.Unlock()
	s.running.Wait()
}

// spawn reports false, and runs nothing, once the switch is closing.
func (s *Switch) spawn(run func()) bool {
	s.spawnMu.Lock()
	defer s.spawnMu.Unlock()
	if s.ctx.Err() != nil {
		return false
	}
	s.running.Go(run)
	return true
}

func (s *Switch) receiveLocal(datagram []byte, remote netip.AddrPort, local netip.Addr) {
	s.receive(datagram, path{entry: s.cluster.ID(), remote: remote, local: local})
}

func (s *Switch) receive(datagram []byte, from path) {
	const holePunch = "\x00\x00"
	switch id, isLinePacket := line.Recipient(datagram); {
	case isLinePacket:
		s.receiveLinePacket(id, datagram, from)
	case line.IsOpen(datagram):
		s.receiveOpen(datagram, from)
	case string(datagram) != holePunch:
		s.dropped(reason.ProtocolError, 1)
	}
}

func (s *Switch) receiveLinePacket(id line.ID, datagram []byte, from path) {
	if home := homeOf(id); home != s.cluster.ID() {
		s.forward(home, datagram, from)
		return
	}
	c := s.lines.withID(id)
	if c == nil {
		s.dropped(reason.UnknownLine, 1)
		return
	}
	plain, err := c.cipher.Unseal(datagram)
	if err != nil {
		s.dropped(reason.BadMAC, 1)
		return
	}
	c.post(datagram, plain, from)
}

func (s *Switch) dropped(code reason.Code, count int) {
	if count > 0 {
		s.config.Ledger.Dropped(channel.Telehash.String(), code, count)
	}
}

func (s *Switch) refused(remote netip.AddrPort, why reason.Reason) {
	s.config.Ledger.Refused(channel.Telehash.String(), remote, why)
}
