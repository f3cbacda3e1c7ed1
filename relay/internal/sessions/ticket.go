package sessions

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"math"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// MaxTicketBytes leaves space for the grant of the largest token.
	MaxTicketBytes = 32 << 10
	// FirstGeneration is that of a session's first connection.
	FirstGeneration = 1

	ticketFormat = 1
	attemptBits  = 16
)

// A Secret belongs to one session and never leaves the nodes. Tickets so
// depend on no cluster secret, and survive its rotation.
type Secret [16]byte

// A Ticket lets its holder resume a session. It also carries what the session
// may do, which is too large to keep on every node.
type Ticket struct {
	Key channel.PeerKey
	// Number is one more than that of the ticket which the connection presented.
	Number uint64
	Name   Name

	Grant        *channel.Grant  `cbor:",omitempty"`
	Rejection    reason.Reason   `cbor:",omitzero"`
	AssignedName string          `cbor:",omitempty"`
	Holder       *channel.Holder `cbor:",omitempty"`
}

// Fixed is what tokens have fixed for the rest of a session. It is in the
// session's [Record] too, so that an earlier ticket cannot undo it.
type Fixed struct {
	Name    string `cbor:",omitempty"`
	Subject string `cbor:",omitempty"`
}

// Value returns the zero Fixed for nil.
func (f *Fixed) Value() Fixed {
	if f == nil {
		return Fixed{}
	}
	return *f
}

// OrNil returns nil for the zero Fixed, so that a session without a token allocates none.
func (f Fixed) OrNil() *Fixed {
	if f == (Fixed{}) {
		return nil
	}
	return new(f)
}

// NumberAfter returns the number of the tickets that a connection of this generation is given.
func NumberAfter(generation uint64) uint64 { return generation>>attemptBits + 1 }

// Generation returns that of the connection which presents the ticket. Any
// attempt with a later ticket outranks all with this one, so a ticket stops
// working once its successor has been used.
func (t *Ticket) Generation(attempt int) (uint64, reason.Reason) {
	if attempt < 1 || attempt > math.MaxUint16 {
		return 0, reason.InvalidRequest.Because("the attempt must be from 1 to %d, not %d", math.MaxUint16, attempt)
	}
	return t.Number<<attemptBits | uint64(attempt), reason.Reason{}
}

// Sign returns the ticket as its client gets it.
func (t *Ticket) Sign(secret Secret) string {
	body := wire.Marshal(ticketFormat, t)
	return base64.RawURLEncoding.EncodeToString(append(signature(secret, body), body...))
}

func signature(secret Secret, body []byte) []byte {
	mac := hmac.New(sha256.New, secret[:])
	mac.Write(body)
	return mac.Sum(nil)
}

// A Presented ticket is one that has been read, but not yet verified.
type Presented struct {
	Ticket
	signature, body []byte
}

// Parse reads a ticket. Its Key says whose secret verifies it.
func Parse(text string) (Presented, reason.Reason) {
	if len(text) > MaxTicketBytes {
		return Presented{}, reason.TicketInvalid.Because("the ticket has %d bytes; the limit is %d", len(text), MaxTicketBytes)
	}
	malformed := reason.TicketInvalid.Because("the ticket is malformed")
	data, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(data) <= sha256.Size || data[sha256.Size] != ticketFormat {
		return Presented{}, malformed
	}
	p := Presented{signature: data[:sha256.Size], body: data[sha256.Size:]}
	p.Ticket, err = wire.Unmarshal[Ticket](p.body[1:])
	if err != nil {
		return Presented{}, malformed
	}
	return p, reason.Reason{}
}

// Check returns why the ticket does not let a connection of this generation have the session, or the zero Reason.
func (p *Presented) Check(record *Record, state State, generation uint64) reason.Reason {
	switch {
	case state == Unknown:
		return reason.ResumeExpired.Because("the session is unknown, or has expired")
	case !hmac.Equal(p.signature, signature(record.Secret, p.body)):
		return reason.TicketInvalid.Because("the ticket was not issued for this session")
	case state == Ended:
		return *record.Ended
	case state == Expired:
		return reason.ResumeExpired.Because("the session has expired")
	case generation <= record.Generation:
		return reason.TicketStale.Because("a newer connection has resumed the session")
	}
	return reason.Reason{}
}
