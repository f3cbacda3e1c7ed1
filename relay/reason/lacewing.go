package reason

// Why something that a Lacewing client sent was not delivered.
const (
	// InvalidMessage is a payload that is not what its type says, or a datagram that cannot be read.
	InvalidMessage Code = "invalid_message"
	// UDPUnknownID is a datagram whose id belongs to no native Lacewing client.
	UDPUnknownID Code = "udp_unknown_id"
	// UDPWrongSource is a datagram from another address than that of the client whose id it has.
	UDPWrongSource Code = "udp_wrong_source"
)

// UnknownSession refuses a long-poll request whose session id is wrong or has expired.
const UnknownSession Code = "unknown_session"
