extends RefCounted
## What the client knows of itself and its channels, from one session to the next.

## The client emits the signal of this name.
signal happened(event: StringName, arguments: Array)

const Clock := preload("clock.gd")
const Seat := preload("seat.gd")
const Wire := preload("wire.gd")

var id: int = Wire.NONE
var name: String
var welcome: String
## In the order joined, with those that wait to be joined again.
var seats: Array[Seat] = []
## Once the client is closed, its session may still need the seats to say goodbye. The game sees none.
var closed: bool
## Whether the BobbinClient is being freed, and so can emit nothing.
var freed: bool
var clock: Clock = Clock.new()

var _last_request_id: int


func emit(event: StringName, arguments: Array) -> void:
	if not closed:
		happened.emit(event, arguments)


## Tells the game of a call's error, if there is one, and returns it.
func report(call_name: String, error: BobbinError) -> BobbinError:
	if error:
		emit(&"failed", [call_name, error])
	return error


func next_request_id() -> int:
	_last_request_id += 1
	return _last_request_id


## Keeps the seats, to be joined again, unless the client is closed.
func unseat_all() -> void:
	id = Wire.NONE
	for seat: Seat in seats:
		seat.unseat()
	if closed:
		seats.clear()


## The reason is null if the game asked to leave.
func remove(seat: Seat, reason: BobbinError) -> void:
	seat.unseat()
	seat.left = true
	seats.erase(seat)
	emit(&"left", [seat.channel(), reason])
