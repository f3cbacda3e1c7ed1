extends RefCounted
## Something for the relay, from when the game asks until the relay has it or has answered.

## A REQUEST waits until the one before it has its answer. A COMMAND changes a channel, and travels like a MESSAGE.
enum Kind { MESSAGE, KICK, REQUEST, COMMAND }

const Future := preload("future.gd")
const Notice := preload("notice.gd")
const Seat := preload("seat.gd")
const Wire := preload("wire.gd")

## Makes empty messages count.
const FRAME_OVERHEAD: int = 64

var kind: Kind
var frame: PackedByteArray
## The channel that it is for, or that a join is to fill.
var seat: Seat
var order: int = -1
## The member to kick.
var peer: int
## What a request asks for, such as "join".
var type: String
## A request or command in JSON has these fields, and this id.
var fields: Dictionary
var id: int
var answer: Future
## Whether a request has timed out before.
var late: bool
## Whether the relay has confirmed that it has a command.
var taken: bool


func _init(its_kind: Kind, its_frame: PackedByteArray, its_seat: Seat = null) -> void:
	kind = its_kind
	frame = its_frame
	seat = its_seat


func size() -> int:
	return FRAME_OVERHEAD + frame.size()


## Whether the frame holds the channel's id, which differs from one connection to the next.
func is_addressed() -> bool:
	return seat != null and (kind != Kind.REQUEST or type == "leave")


## Returns the frame for the present connection.
func addressed_frame() -> PackedByteArray:
	if kind == Kind.COMMAND:
		return Notice.request_frame(fields.merged({"channel": seat.id}, true))
	if is_addressed():
		Wire.set_channel(frame, seat.id)
	return frame
