extends RefCounted
## A session's requests and commands, from the call until their one answer.

## The outbox may have something to write.
signal changed
signal timed_out(reason: BobbinError, again: bool)

const Future := preload("future.gd")
const Loop := preload("loop.gd")
const Outbox := preload("outbox.gd")
const Outgoing := preload("outgoing.gd")
const Seat := preload("seat.gd")

const MAX_REQUESTS: int = 256
const MAX_COMMANDS: int = 4096

## The request that awaits its answer on the present connection.
var written: Outgoing

var _loop: Loop
var _outbox: Outbox
var _timeout: int
## In the order made.
var _waiting: Array[Outgoing] = []
var _commands: Dictionary[int, Outgoing] = {}
var _timer: Loop.Alarm


func _init(loop: Loop, outbox: Outbox, timeout: int) -> void:
	_loop = loop
	_outbox = outbox
	_timeout = timeout


## Gives a request or command its Future, unless too many wait.
func track(item: Outgoing) -> BobbinError:
	if item.kind == Outgoing.Kind.COMMAND:
		if _commands.size() >= MAX_COMMANDS:
			return BobbinError.new("backlog", "%d changes are waiting for their answers" % MAX_COMMANDS)
		_commands[item.id] = item
	else:
		if _waiting.size() >= MAX_REQUESTS:
			return BobbinError.new("backlog", "%d requests are waiting" % MAX_REQUESTS)
		_waiting.append(item)
	item.answer = Future.new(_loop)
	return null


## Returns the request in flight if it is of this type, or null.
func awaiting(type: String) -> Outgoing:
	return written if written and written.type == type else null


## Returns the request in flight or the command that has this id, or null.
func with_id(id: int) -> Outgoing:
	return written if written and id != 0 and written.id == id else _commands.get(id)


## Returns the join that a joined message answers, or null. The id is from its state notice.
func join_of(name: String, id: int) -> Outgoing:
	if _waiting.is_empty() or _waiting[0].type != "join":
		return null
	var join: Outgoing = _waiting[0]
	if join == written:
		return join if join.id == id else null
	# While resuming, the relay may show a seat before the join is repeated.
	return join if (id != 0 and join.id == id) or join.seat.name.to_lower() == name.to_lower() else null


func leaves_of(seat: Seat) -> Array:
	return _waiting.filter(func(item: Outgoing) -> bool: return item.type == "leave" and item.seat == seat)


## The item may be null, or have its answer already.
func settle(item: Outgoing, result: BobbinResult = BobbinResult.new()) -> void:
	if not item or not item.answer or item.answer.settled:
		return
	_waiting.erase(item)
	_commands.erase(item.id)
	_outbox.remove(item)
	if item == written:
		_forget_written()
	item.answer.settle(result)
	changed.emit()


func fail_commands_of(seat: Seat, reason: BobbinError) -> void:
	for command: Outgoing in _commands.values():
		if command.seat == seat:
			settle(command, BobbinResult.new(reason))


## Ends the commands that the relay took before a resume: their answers have come, or never will.
func fail_taken_commands() -> void:
	var reason: BobbinError = BobbinError.new("unanswered", "the answer was lost with a connection")
	for command: Outgoing in _commands.values():
		if command.taken:
			settle(command, BobbinResult.new(reason))


## Commands stay in the outbox, so that a goodbye follows them.
func fail_all(reason: BobbinError) -> void:
	for request: Outgoing in _waiting:
		_outbox.remove(request)
		request.answer.fail(reason)
	for command: Outgoing in _commands.values():
		command.answer.fail(reason)
	_waiting.clear()
	_commands.clear()
	_forget_written()


func note_written(request: Outgoing) -> void:
	written = request
	start_timer()


## Queues the request in flight again, since its answer went to the old connection.
func recall() -> void:
	var request: Outgoing = written
	if not request:
		return
	if request.type == "leave" and request.seat.left:
		settle(request) # It undoes a join, and the resume request did not list that seat.
		return
	_forget_written()
	_outbox.requeue([request])


func start_timer() -> void:
	stop_timer()
	if written:
		_timer = _loop.after(_timeout, _on_timeout)


func stop_timer() -> void:
	_loop.cancel(_timer)


func _on_timeout() -> void:
	var again: bool = written.late
	written.late = true
	var text: String = "the relay did not answer a %s request in %d ms" % [written.type, _timeout]
	timed_out.emit(BobbinError.new("timeout", text), again)


func _forget_written() -> void:
	stop_timer()
	written = null
