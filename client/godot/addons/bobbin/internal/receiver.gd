extends RefCounted
## Turns what the relay says on one connection into changes and signals.

const Notice := preload("notice.gd")
const Outgoing := preload("outgoing.gd")
const Payload := preload("payload.gd")
const Position := preload("position.gd")
const Requests := preload("requests.gd")
const Roster := preload("roster.gd")
const Seat := preload("seat.gd")
const Session := preload("session.gd")
const State := preload("state.gd")
const View := preload("view.gd")
const Wire := preload("wire.gd")

var _view: View
var _requests: Requests
## By their ids on this connection.
var _seats: Dictionary[int, Seat] = {}
## Why the next denial or leave happens.
var _explanation: BobbinError
# These count only with the joined message that follows them.
var _seat_notice: Notice = Notice.new()
var _state_notice: Notice = Notice.new()
## The notice about the member who joins next, by channel id.
var _joining: Dictionary[int, Notice] = {}
## The channel of a join that is being undone.
var _undoing: int = Wire.NONE
var _owner: WeakRef
var _session: Session:
	get:
		return _owner.get_ref()


func _init(session: Session) -> void:
	_owner = weakref(session)
	_view = session.view
	_requests = session.requests


func receive(message: Wire.Incoming, notice: Notice) -> void:
	var counted: Seat = _seats.get(Position.counted_channel(message, notice))
	if counted:
		counted.position.count += 1
	if notice and _apply_notice(notice):
		return
	match message.type:
		"data":
			_apply_data(message)
		"connect":
			_view.id = message.peer
			_view.welcome = message.text
			_requests.settle(_requests.awaiting("connect"))
		"name":
			_apply_name(message.name)
		"list":
			_requests.settle(_requests.awaiting("list"), _page_of(message.channels, ""))
		"denied":
			_apply_denied(message)
		"join":
			_apply_joined(message)
		"leave":
			_apply_left(message.channel)
		"peer" when counted:
			Roster.update(counted, message, _take_joining(message))
		"peerGone" when counted:
			Roster.remove(counted, message.peer)


## Returns false for a notice that the client does not know, which the game then gets as a message.
func _apply_notice(notice: Notice) -> bool:
	var seat: Seat = _seats.get(notice.channel)
	match notice.kind:
		"token":
			_requests.settle(_requests.awaiting("token"), BobbinResult.new(notice.reason()))
		"answer":
			_apply_answer(notice)
		"left":
			_explanation = notice.reason()
		"refused":
			_apply_refused(notice, seat)
		"session":
			_session.resumption.apply_session(notice)
		"seat":
			_apply_seat(notice)
		"state":
			_apply_state(notice, seat)
		"resumed":
			_apply_resumed()
		"move":
			_session.resumption.move(notice.array("to"))
		"master", "away", "back", "mark", "joining", "properties", "lock", "rules":
			if seat:
				_apply_channel_notice(notice, seat)
		_:
			return false
	return true


func _apply_channel_notice(notice: Notice, seat: Seat) -> void:
	match notice.kind:
		"master":
			Roster.set_master(seat, notice.number("peer", Wire.NONE))
		"away", "back":
			Roster.set_away(seat, notice.number("peer"), notice.kind == "away")
		"mark":
			_apply_mark(seat, notice)
		"joining":
			_joining[seat.id] = notice
		_:
			State.apply(seat, notice)


func _take_joining(message: Wire.Incoming) -> Dictionary:
	var notice: Notice = _joining.get(message.channel)
	_joining.erase(message.channel)
	return notice.dictionary("properties") if notice and notice.number("peer") == message.peer else {}


func _take_explanation() -> BobbinError:
	var explanation: BobbinError = _explanation
	_explanation = null
	return explanation


func _apply_name(name: String) -> void:
	_view.name = name
	for seat: Seat in _view.seats:
		seat.me.name = name
	_requests.settle(_requests.awaiting("name"))


func _apply_answer(notice: Notice) -> void:
	var id: int = notice.number("id")
	if notice.reason():
		_requests.settle(_requests.with_id(id), BobbinResult.new(notice.reason()))
	elif id == 0 or id != _view.clock.request_id:
		_requests.settle(_requests.with_id(id), _page_of(notice.array("channels"), notice.text("next")))
	elif _view.clock.take_sample(notice.number("time"), _session.loop.now()):
		_session.ask_time()


func _apply_refused(notice: Notice, seat: Seat) -> void:
	var request: String = notice.text("request")
	if request != "kick" and request != "send":
		_explanation = notice.reason()
		return
	if request == "kick":
		_session.outbox.forget_oldest_kick(seat)
	var reason: BobbinError = notice.reason() if notice.reason() else BobbinError.new("refused", notice.text("text"))
	_view.emit(&"refused", [request, seat.channel() if seat else null, reason])


func _apply_denied(message: Wire.Incoming) -> void:
	var explanation: BobbinError = _take_explanation()
	var request: Outgoing = _requests.awaiting(message.request)
	if not request:
		return
	if message.request == "leave" and message.channel != (request.seat.id if _undoing == Wire.NONE else _undoing):
		return
	_undoing = Wire.NONE
	var reason: BobbinError = explanation if explanation else BobbinError.new("refused")
	if not message.text.is_empty():
		reason.text = message.text
	_requests.settle(request, BobbinResult.new(reason))


func _apply_data(incoming: Wire.Incoming) -> void:
	var seat: Seat = _seats.get(incoming.channel)
	var message: BobbinMessage = BobbinMessage.new()
	if seat:
		message.channel = seat.channel()
		message.from = seat.peers.get(incoming.peer)
	if (incoming.channel != Wire.NONE and not seat) or (incoming.peer != Wire.NONE and not message.from):
		return
	message.subchannel = incoming.subchannel
	message.is_private = incoming.is_private
	message.is_blast = incoming.is_blast
	Payload.unpack(incoming, message)
	_view.emit(&"message_received", [message])


## In a channel that the client is in, the notice counts at once.
func _apply_state(notice: Notice, seat: Seat) -> void:
	_state_notice = notice
	if seat:
		State.replace(seat, notice)


func _apply_joined(message: Wire.Incoming) -> void:
	var seat_notice: Notice = _seat_notice if _seat_notice.channel == message.channel else Notice.new()
	var state: Notice = _state_notice if _state_notice.channel == message.channel else Notice.new()
	_seat_notice = Notice.new()
	_state_notice = Notice.new()
	var missed: Seat = _seat_for(seat_notice)
	if missed:
		_catch_up(missed, message, seat_notice, state)
	else:
		_enter(message, seat_notice, state)


func _catch_up(seat: Seat, message: Wire.Incoming, seat_notice: Notice, state: Notice) -> void:
	var session: Session = _session
	var mine: Dictionary = seat.me.properties
	seat.position.missed = true
	_reseat(seat, message.channel, seat_notice)
	Roster.replace(seat, message, seat_notice, state)
	State.replace(seat, state)
	# A split of the cluster may have taken the player's own properties from the relay.
	var lost: Dictionary = State.difference(seat.me.properties, mine)
	if seat_notice.flag("diverged") and not lost.is_empty():
		session.command_first({"request": "set-mine", "changes": lost}, seat)


func _enter(message: Wire.Incoming, seat_notice: Notice, state: Notice) -> void:
	var request: Outgoing = _requests.join_of(message.name, state.number("id"))
	var seat: Seat = _seat_to_fill(message, request)
	if seat.left:
		# The game left while the client was joining again.
		request.type = "leave"
		_undoing = message.channel
		_session.connection.send(Wire.leave_frame(message.channel))
		return
	var is_new: bool = not _view.seats.has(seat)
	seat.session = _session
	seat.name = message.name
	Roster.fill(seat, message, seat_notice, state)
	if is_new:
		_view.seats.append(seat)
		State.fill(seat, state)
	_reseat(seat, message.channel, seat_notice)
	var result: BobbinResult = BobbinResult.new()
	result.channel = seat.channel()
	_requests.settle(request, result)
	_view.emit(&"joined", [result.channel])
	if not is_new:
		State.replace(seat, state)


func _seat_to_fill(message: Wire.Incoming, request: Outgoing) -> Seat:
	if _seats.has(message.channel):
		return _seats[message.channel]
	for seat: Seat in _view.seats:
		if not seat.session and seat.name == message.name:
			return seat
	return request.seat if request and not request.seat.session else Seat.new(_view, message.name, {})


func _apply_left(id: int) -> void:
	var explanation: BobbinError = _take_explanation()
	_acknowledge({"channel": id})
	if id == _undoing:
		_undoing = Wire.NONE
		_requests.settle(_requests.awaiting("leave"))
	var seat: Seat = _seats.get(id)
	_seats.erase(id)
	_joining.erase(id)
	if seat:
		_remove(seat, explanation)


## Takes the client out of a channel, which also answers its requests to leave it.
func _remove(seat: Seat, explanation: BobbinError) -> void:
	var leaves: Array = _requests.leaves_of(seat)
	_session.outbox.forget_channel(seat)
	_requests.fail_commands_of(seat, BobbinError.new("left", "no longer in the channel " + seat.name))
	for leave: Outgoing in leaves:
		_requests.settle(leave)
	if not explanation and leaves.is_empty():
		explanation = BobbinError.new("left", "the relay gave no reason")
	_view.remove(seat, explanation)


func _seat_for(notice: Notice) -> Seat:
	for seat: Seat in _session.seats():
		if not seat.position.seat.is_empty() and seat.position.seat == notice.text("seat"):
			return seat
	return null


## Gives a channel its id on this connection. A notice with a mark counts only with its joined message.
func _apply_seat(notice: Notice) -> void:
	var seat: Seat = _seat_for(notice)
	if not notice.text("mark").is_empty():
		_seat_notice = notice
	elif seat:
		_reseat(seat, notice.channel, notice)


func _reseat(seat: Seat, id: int, notice: Notice) -> void:
	seat.id = id
	seat.position.seat = notice.text("seat")
	_seats[id] = seat
	_apply_mark(seat, notice)


func _apply_mark(seat: Seat, notice: Notice) -> void:
	var position: Position = seat.position
	if notice.number("taken") > position.taken:
		_session.outbox.confirm(seat, notice.number("taken") - position.taken)
		position.taken = notice.number("taken")
	if not notice.text("mark").is_empty():
		position.mark = notice.text("mark")
		position.count = 0
		_acknowledge({"channel": seat.id, "mark": position.mark})


## Lets the relay forget what the client has seen.
func _acknowledge(fields: Dictionary) -> void:
	var session: Session = _session
	if session.resumption.has_ticket() and session.connection:
		session.connection.write(Notice.request_frame({"request": "ack"}.merged(fields)))


func _apply_resumed() -> void:
	var session: Session = _session
	if not session.resumption.is_interrupted():
		return
	var missed: Array[BobbinChannel] = []
	for seat: Seat in session.seats():
		if _seats.get(seat.id) != seat:
			_remove(seat, BobbinError.new("resume_expired", "the relay did not give the seat back"))
		elif seat.position.missed:
			seat.position.missed = false
			missed.append(seat.channel())
	session.resumption.complete()
	_view.emit(&"resumed", [missed])


static func _page_of(channels: Array, next: String) -> BobbinResult:
	var page: BobbinResult = BobbinResult.new()
	page.next = next
	for listed: Variant in channels:
		var item: Notice = Notice.new(listed if listed is Dictionary else {})
		page.channels.append({
			"name": item.text("name"),
			"peers": item.number("peers"),
			"max_peers": item.number("maxPeers"),
			"locked": item.flag("locked"),
			"properties": item.dictionary("properties"),
		})
	return page
