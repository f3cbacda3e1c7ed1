package relay

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/match"
	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// maxCodeAttempts makes failing unlikely even with a million channels under one prefix.
	maxCodeAttempts = 8
	// maxPlacements bounds how often one quick match is placed again.
	maxPlacements = 64
)

// An EnterRequest asks for a seat in a channel, and says what a new channel is to be like.
type EnterRequest struct {
	// ID comes back in the answer: [ChannelState] before [Joined], or else [Answered].
	ID uint64
	// Name is that of the channel, the prefix or the pool.
	Name string
	// Existing refuses to create the channel. Only [Peer.Enter] heeds it.
	Existing bool
	// Pool puts a channel that [Peer.Enter] creates in a pool, if its name is one of that pool's.
	Pool string
	// Mine are the peer's own properties.
	Mine property.Map

	// These count only if the request creates the channel. Options may be nil.
	Hidden, AutoClose bool
	Options           *channel.Options
	Properties        property.Map
}

// A joinAttempt is one try to enter one channel.
type joinAttempt struct {
	JoinRequest
	setup *channel.Setup
	// refused decides what follows a refusal, outside all locks.
	refused func(reason.Reason)
}

func (asked *EnterRequest) attempt(name string, refused func(reason.Reason)) joinAttempt {
	return joinAttempt{
		JoinRequest: JoinRequest{Name: name, Hidden: asked.Hidden, AutoClose: asked.AutoClose},
		setup:       &channel.Setup{Options: asked.Options, Properties: asked.Properties, Mine: asked.Mine},
		refused:     refused,
	}
}

func (asked *EnterRequest) isNamedForPool() bool {
	valid := channel.CheckName(asked.Pool).IsZero() && channel.CheckName(asked.Name).IsZero()
	return valid && strings.HasPrefix(channel.Fold(asked.Name), channel.Fold(asked.Pool)+"-")
}

func (asked *EnterRequest) addToPool(pool string) *channel.Options {
	var options channel.Options
	if asked.Options != nil {
		options = *asked.Options
	}
	options.Pool = channel.Fold(pool)
	asked.Options = &options
	return &options
}

// enqueueEntry runs a request once it is known to be within the limits.
func (p *Peer) enqueueEntry(asked *EnterRequest, run func(*request)) {
	p.enqueue(&request{kind: JoinChannelRequest, id: asked.ID, run: func(r *request) {
		limits := p.hub.propertyLimits()
		refusal := cmp.Or(checkSetup(limits, asked.Options, asked.Properties), limits.CheckMember(new(property.Store), asked.Mine))
		if !refusal.IsZero() {
			r.refuse(refusal)
			return
		}
		run(r)
	}})
}

func checkSetup(limits property.Limits, options *channel.Options, properties property.Map) reason.Reason {
	var listed []string
	if options != nil {
		listed = options.Listed
	}
	keyBytes := 0
	for i, key := range listed {
		keyBytes += len(key)
		if limits.ListedBytes > 0 && keyBytes > limits.ListedBytes {
			return reason.PropertiesFull.Because("the listed keys have more than %d bytes", limits.ListedBytes)
		}
		if slices.Contains(listed[:i], key) {
			return reason.InvalidRequest.Because("the key %q is listed twice", key)
		}
		if refusal := property.CheckKey(key); !refusal.IsZero() {
			return refusal
		}
	}
	return limits.CheckChannel(new(property.Store), properties, listed)
}

// Enter is [Peer.Join] with options.
func (p *Peer) Enter(asked EnterRequest) {
	p.enqueueEntry(&asked, func(r *request) {
		if asked.isNamedForPool() {
			asked.addToPool(asked.Pool)
		}
		attempt := asked.attempt(asked.Name, r.refuse)
		attempt.setup.Existing = asked.Existing
		if !asked.Existing && asked.Options == nil && len(asked.Properties)+len(asked.Mine) == 0 {
			attempt.setup = nil // which an older release in the cluster can take
		}
		p.guess(r, attempt)
	})
}

// Create enters a new channel, whose name is the prefix and a code.
func (p *Peer) Create(asked EnterRequest) {
	p.enqueueEntry(&asked, func(r *request) {
		if len(asked.Name) <= channel.MaxNameBytes { // a longer one is about to be refused
			p.hub.guesses.addPrefix(p.hub, asked.Name)
		}
		p.create(r, &asked, 0)
	})
}

func (p *Peer) create(r *request, asked *EnterRequest, tries uint64) {
	attempt := asked.attempt(asked.Name+p.code(asked.ID, tries), func(why reason.Reason) {
		if why.Code == reason.ChannelExists && tries+1 < maxCodeAttempts {
			p.create(r, asked, tries+1)
		} else {
			r.refuse(why)
		}
	})
	attempt.setup.New = true
	p.approveAndJoin(r, attempt)
}

// code is unguessable. A resumable peer's follows from its secret, so that a
// request which is repeated after a resume finds the channel that it has made.
func (p *Peer) code(requestID, tries uint64) string {
	state := p.resumable.Load()
	if state == nil {
		return channel.Code(secureRandom().Uint64())
	}
	input := append([]byte("channel code"), state.secret[:]...)
	input = binary.BigEndian.AppendUint64(input, requestID)
	sum := sha256.Sum256(binary.BigEndian.AppendUint64(input, tries))
	return channel.Code(binary.BigEndian.Uint64(sum[:]))
}

// A quickMatch is one [Peer.Match] on its way.
type quickMatch struct {
	request    *request
	asked      *EnterRequest
	place      match.Request
	placements int
	deadline   int64 // in ticks
}

// Match enters the fullest open channel of a pool, or a new one.
func (p *Peer) Match(asked EnterRequest) {
	p.enqueueEntry(&asked, func(r *request) {
		h := p.hub
		example := asked.Name + "-" + channel.Code(0)
		if refusal := cmp.Or(channel.CheckName(asked.Name), channel.CheckName(example), h.checkLinkVersion()); !refusal.IsZero() {
			r.refuse(refusal)
			return
		}
		options := asked.addToPool(asked.Name)

		q := &quickMatch{request: r, asked: &asked, deadline: h.ticks.Load() + maxMatchTicks}
		q.place = match.Request{
			Pool: options.Pool, Spelling: asked.Name, Player: playerOf(new(p.member())), MayRepeat: p.mayBeRepeating(),
			MaxPeers: channel.LowerLimit(options.MaxPeers, h.rules(options.Pool+"-\x00").MaxPeers), // of any name with that prefix
		}
		for _, c := range p.Channels() {
			q.place.Avoid = append(q.place.Avoid, c.Name)
		}
		q.ask()
	})
}

func (q *quickMatch) ask() {
	q.placements++
	q.request.peer.hub.matchmaker.ask(q.place, q.deadline, q.offered)
}

func (q *quickMatch) offered(offer match.Offer) {
	p := q.request.peer
	if offer.Name == "" {
		q.request.refuse(cmp.Or(p.hub.checkLinkVersion(), reason.NotReady.Because("no match could be found in time; try again")))
		return
	}
	attempt := q.asked.attempt(offer.Name, func(why reason.Reason) { q.refused(offer, why) })
	attempt.setup.Existing, attempt.setup.Matched = offer.Exists, true
	p.approveAndJoin(q.request, attempt)
}

// refused places the player again, unless any other channel of the pool would refuse it too.
func (q *quickMatch) refused(offer match.Offer, why reason.Reason) {
	again := q.placements < maxPlacements
	q.place.Refused, q.place.MayRepeat = "", false
	switch why.Code {
	case reason.ChannelFull, reason.ChannelLocked, reason.UnknownChannel, reason.ChannelExists:
		q.place.Refused = offer.Name
	case reason.NameTaken, reason.IDTaken, reason.AlreadyJoined:
		q.place.Avoid = append(q.place.Avoid, offer.Name)
	default:
		again = false
	}
	h := q.request.peer.hub
	if again && !h.rules(channel.Fold(offer.Name)).Locked {
		q.ask()
		return
	}
	h.matchmaker.cancel(q.place)
	q.request.refuse(why)
}

// checkLinkVersion returns a refusal while an older release is in the cluster.
func (h *Hub) checkLinkVersion() reason.Reason {
	if h.LinkVersion() < replog.SessionsVersion {
		return replog.TooNew()
	}
	return reason.Reason{}
}
