extends RefCounted
## Where the client is in a channel: see docs/reference/protocols/resumption.md.

const Notice := preload("notice.gd")
const Wire := preload("wire.gd")

const UNCOUNTED_NOTICES: Array[String] = ["seat", "mark", "left", "refused", "dropped", "state", "joining"]

## The relay's name for the seat. It is empty in a plain session.
var seat: String
var mark: String
## The frames since the mark.
var count: int
## How many of the client's messages are safe.
var taken: int
## Set from a gap in the frames until the game has been told.
var missed: bool


## Returns the channel that a frame counts for, or Wire.NONE.
static func counted_channel(message: Wire.Incoming, notice: Notice) -> int:
	if notice:
		return Wire.NONE if notice.kind in UNCOUNTED_NOTICES else notice.channel
	if message.type == "data":
		return Wire.NONE if message.is_blast else message.channel
	return message.channel if message.type == "peer" or message.type == "peerGone" else Wire.NONE


## Returns the position as a resume request lists it.
func describe(untaken: int) -> Dictionary:
	return {"seat": seat, "mark": mark, "count": count, "sent": taken + untaken, "taken": taken}
