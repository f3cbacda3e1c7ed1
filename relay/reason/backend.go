package reason

// Why a hook or a call to an API was refused.
const (
	// ApprovalUnavailable refuses a request that needs a backend's approval, when none answered in time.
	ApprovalUnavailable Code = "approval_unavailable"
	// InvalidRequest refuses a call to the admin API or the backend API that is malformed.
	InvalidRequest Code = "invalid_request"
)
