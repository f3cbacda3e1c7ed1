package relay

import (
	"cmp"
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/sessions"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A permit is who a peer is and what it may do, according to its latest token and the approver.
// It is replaced, never changed.
type permit struct {
	grant *channel.Grant
	// rejection is why there is no grant, if there was a token.
	rejection reason.Reason
	// assignedName is an approver's choice, and stands in for whatever name the peer asks for.
	assignedName string
	// fixedName comes from the first token that had a name. A later token cannot
	// change it, because the peer is still in the channels that the first one opened.
	fixedName string
	// holder comes from the latest accepted token that had the subject, which no later
	// token can change. Until a token has had one, it comes from the latest accepted token.
	holder *channel.Holder
}

func (p *Peer) currentPermit() permit {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.permit == nil {
		return permit{}
	}
	return *p.permit
}

func (p *Peer) setPermit(changed permit) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.permit = &changed
}

// admits returns why the permit does not cover a channel, or the zero Reason.
func (t permit) admits(key string, now time.Time) reason.Reason {
	switch {
	case t.grant != nil:
		return t.grant.Check(key, now)
	case !t.rejection.IsZero():
		return t.rejection
	}
	return reason.TokenMissing.Because("the channel needs a token")
}

// admitsConnect returns why the permit has no valid token, or the zero Reason.
func (t permit) admitsConnect(now time.Time) reason.Reason {
	if t.grant != nil {
		return t.grant.CheckExpiry(now)
	}
	return cmp.Or(t.rejection, reason.TokenMissing.Because("this server needs a token before you connect"))
}

// allowsName returns why the permit rules a name out, or the zero Reason.
func (t permit) allowsName(name string) reason.Reason {
	if t.fixedName == "" || name == "" || channel.Fold(t.fixedName) == channel.Fold(name) {
		return reason.Reason{}
	}
	return reason.TokenInvalid.Because("the token is for the name %q", t.fixedName)
}

// with returns the permit after a token was presented. Name is the peer's present name, or empty.
func (t permit) with(grant *channel.Grant, rejection reason.Reason, name string) permit {
	if grant != nil {
		accepted := t.withGrant(*grant)
		rejection = cmp.Or(t.allowsSubject(grant.Holder.Subject), accepted.allowsName(grant.Name), accepted.allowsName(name))
		if rejection.IsZero() {
			return accepted
		}
	}
	t.grant, t.rejection = nil, rejection
	return t
}

func (t permit) withGrant(grant channel.Grant) permit {
	// The claims of a token without a subject must not pass for those of the subject.
	if grant.Holder.Subject != "" || t.heldBy().Subject == "" {
		t.holder = new(grant.Holder)
	}
	grant.Holder = channel.Holder{} // or a ticket would have the claims twice
	t.grant, t.rejection = &grant, reason.Reason{}
	t.fixedName = cmp.Or(t.fixedName, grant.Name)
	return t
}

// allowsSubject returns why the permit rules out a token with this subject, or the zero Reason.
func (t permit) allowsSubject(subject string) reason.Reason {
	if fixed := t.heldBy().Subject; fixed == "" || subject == "" || subject == fixed {
		return reason.Reason{}
	}
	return reason.TokenInvalid.Because("the token is for another subject than your earlier one; connect anew to change it")
}

// heldBy returns the zero Holder if there is no permit, or no token has been accepted.
func (t *permit) heldBy() channel.Holder {
	if t == nil || t.holder == nil {
		return channel.Holder{}
	}
	return *t.holder
}

// verifies reports whether a token vouches for the peer's name. The permit may be nil.
func (t *permit) verifies(name string) bool { return t != nil && isVerified(name, t.fixedName) }

// isVerified need not compare the two, because allowsName lets a peer take no other name than a fixed one.
func isVerified(name, fixedName string) bool { return name != "" && fixedName != "" }

func (t permit) fixed() sessions.Fixed {
	return sessions.Fixed{Name: t.fixedName, Subject: t.heldBy().Subject}
}

// resumedPermit returns the permit of a session that goes on with this ticket.
func resumedPermit(ticket *sessions.Ticket, fixed sessions.Fixed) *permit {
	t := &permit{grant: ticket.Grant, rejection: ticket.Rejection, assignedName: ticket.AssignedName, fixedName: fixed.Name, holder: ticket.Holder}
	if t.heldBy().Subject != fixed.Subject { // the ticket is from before the token that had the subject
		t.holder = &channel.Holder{Subject: fixed.Subject}
	}
	return t
}
