package reason

// Why a Sockety request or transfer failed.
const (
	// ReplyTimeout is a request that its receiver did not answer in time.
	ReplyTimeout Code = "reply_timeout"
	// UnexpectedReply is a reply to a message that awaits none, or no longer does.
	UnexpectedReply Code = "unexpected_reply"
	// TooManyTransfers is a file or stream beyond what its sender or a receiver may have open.
	TooManyTransfers Code = "too_many_transfers"
	// TransferAborted is a message that its sender began and did not finish.
	TransferAborted Code = "transfer_aborted"
)
