package reason

// Why a channel could not be created or changed.
const (
	// ChannelExists refuses to create a channel whose name is in use.
	ChannelExists Code = "channel_exists"
	// Conflict refuses a write whose expected values are not the present ones.
	Conflict Code = "conflict"
	// NotWriter refuses a write by someone whom the channel does not allow to write.
	NotWriter Code = "not_writer"
	// PropertiesFull refuses a write that would take properties past a limit.
	PropertiesFull Code = "properties_full"
)
