package reason

// Codes returns every code of this release.
func Codes() []Code {
	return []Code{
		AddressDenied, AlreadyJoined, ApprovalUnavailable, Backlog, BadMAC, ChannelClosed, ChannelExists, ChannelFull, ChannelLocked,
		ChannelUndeclared, ClientClosed, Conflict, Denied, Draining, Evicted, HandshakeTimeout, IDTaken, IdleTimeout,
		InternalError, InvalidMessage, InvalidName, InvalidRequest, Kicked, Left, LineReplaced, MasterLeft,
		MemoryPressure, Merged, MessageTooLarge, Moved, NameRequired, NameTaken, NetworkError, NoListener, NodeLost,
		NotMaster, NotReady, NotWriter, OriginDenied, PeerAway, PositionInvalid, PropertiesFull, ProtocolError, ProtocolNotAllowed, RateLimited,
		Replayed, ReplyTimeout, ResumeExpired, ServerFull, SlowConsumer, TicketInvalid, TicketStale, TokenExpired,
		TokenInvalid, TokenMissing, TokenWrongChannel, TooManyChannels, TooManyConnections, TooManyListens,
		TooManyRequests, TooManyTransfers, TransferAborted, UDPUnknownID, UDPWrongSource, UnexpectedReply,
		UnknownChannel, UnknownLine, UnknownPeer, UnknownSession, Unsupported, Upgrading, WrongVersion,
	}
}
