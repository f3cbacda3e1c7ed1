package reason

// Why a telehash datagram was dropped, or its line ended.
const (
	// UnknownLine is a datagram for a line that has ended, or whose node is gone.
	UnknownLine Code = "unknown_line"
	// BadMAC is a line packet that was damaged or forged.
	BadMAC Code = "bad_mac"
	// Replayed is a line packet that has arrived before.
	Replayed Code = "replayed"
	// LineReplaced is a line that gave way to a newer one with the same client.
	LineReplaced Code = "line_replaced"
)
