package reason

// Why a session moved, could not be resumed, or ended.
const (
	// Upgrading refuses a feature that some node of the cluster does not have yet.
	Upgrading Code = "upgrading"
	// Moved ends a connection whose session has gone on over a newer one.
	Moved Code = "moved"
	// ResumeExpired means that a player stayed away for longer than its session or seat is held.
	ResumeExpired Code = "resume_expired"
	// TicketInvalid refuses a ticket that the relay did not issue.
	TicketInvalid Code = "ticket_invalid"
	// TicketStale refuses a ticket whose successor has been used, or an attempt that a later one has overtaken.
	TicketStale Code = "ticket_stale"
	// PositionInvalid refuses a position that the client cannot have reached.
	PositionInvalid Code = "position_invalid"
	// PeerAway refuses an action that needs the player's connection.
	PeerAway Code = "peer_away"
)
