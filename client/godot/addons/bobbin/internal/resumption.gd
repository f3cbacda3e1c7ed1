extends RefCounted
## The states that a session goes through as it changes connection.

const Connection := preload("connection.gd")
const Notice := preload("notice.gd")
const Resumer := preload("resumer.gd")
const Retry := preload("retry.gd")
const Seat := preload("seat.gd")
const Session := preload("session.gd")
const Urls := preload("urls.gd")
const Watchdog := preload("watchdog.gd")
const Wire := preload("wire.gd")

const NEVER: int = -(1 << 62)

## Has a resume request that is undecided.
var candidate: Connection
## Set between the signals interrupted and resumed.
var interrupted_at: int = NEVER

var _ticket: String
var _window: int
var _attempt: int
var _resumer: Resumer
## Why the last connection ended.
var _lost: BobbinError
## How many connections in a row fell silent at once.
var _backoff: int
var _resumed_at: int = NEVER
var _owner: WeakRef
var _session: Session:
	get:
		return _owner.get_ref()


func _init(session: Session) -> void:
	_owner = weakref(session)


func has_ticket() -> bool:
	return not _ticket.is_empty()


func is_interrupted() -> bool:
	return interrupted_at != NEVER


func watchdog_mode(source: WeakRef) -> Watchdog.Mode:
	var connection: Connection = source.get_ref()
	if connection == candidate:
		return Watchdog.Mode.ATTEMPT
	if connection != _session.connection or candidate:
		return Watchdog.Mode.NOTHING
	if is_interrupted():
		return Watchdog.Mode.ATTEMPT
	if not has_ticket():
		return Watchdog.Mode.PLAIN
	return Watchdog.Mode.RESUMABLE if _session.established else Watchdog.Mode.NOTHING


func watchdog_backoff() -> int:
	return _backoff


## Takes a new ticket, or the news that the session is a plain one.
func apply_session(notice: Notice) -> void:
	_ticket = notice.text("ticket")
	_window = notice.number("window")
	if not has_ticket() and _session.is_live():
		_session.outbox.take_written()


## Acts on a move notice. With URLs it is for gathering, which is tried once and may fail unnoticed.
func move(offered: Array) -> void:
	if _resumer or not _is_possible():
		return
	if offered.is_empty():
		_start_resumer(_session.settings.urls).give_up_after(Retry.MOVE_FOR)
		return
	var direct: String = Urls.pick_direct(_session.url, offered)
	if _session.settings.gather and not direct.is_empty():
		_start_resumer([direct]).give_up_after(Retry.MOVE_FOR)
		_resumer.once = true


## Resumes after the session's connection has ended, or ends the session.
func recover(connection: Connection, reason: BobbinError) -> void:
	var session: Session = _session
	if not _is_possible() or not Retry.retries_resume(reason.code) or _time_left() <= 0:
		session.end(reason)
		return
	_lost = reason
	_note_silence(connection)
	session.requests.stop_timer()
	if _resumer and _resumer.once and not candidate:
		stop() # The game's own URLs do not wait for that dial.
	if not _resumer:
		_start_resumer(session.settings.urls)
	_resumer.fell_silent = connection.fell_silent
	_resumer.give_up_after(_time_left())
	_interrupt(reason)


## Acts on a notice from the candidate.
func receive_verdict(notice: Notice) -> void:
	var unsupported: BobbinError = BobbinError.new("unsupported", "the relay cannot resume sessions")
	if notice.kind == "token":
		# A release without resumption takes the request for a token. Its text might quote it.
		candidate.refuse(unsupported)
	elif notice.kind == "session" and notice.text("ticket").is_empty():
		candidate.refuse(notice.reason() if notice.reason() else unsupported)
	elif notice.kind == "session":
		_accept(notice)


## Ends an attempt whose connection has ended.
func withdraw(reason: BobbinError) -> void:
	var session: Session = _session
	var failed: Connection = candidate
	_note_silence(failed)
	# Unless it has refused, the relay may have accepted, and then ignores the old connection.
	if not failed.refused and session.connection:
		session.connection.end(reason)
	candidate = null
	if session.connection:
		session.requests.start_timer()
		session.connection.release()
		session.flush()


## Lets the outbox go on, from the first frame that the relay does not have.
func complete() -> void:
	var session: Session = _session
	session.requests.fail_taken_commands()
	session.outbox.requeue(session.outbox.take_written())
	interrupted_at = NEVER
	session.flush()


func stop() -> void:
	candidate = null
	if _resumer:
		_resumer.stop(null)
	_resumer = null


func _is_possible() -> bool:
	if not _session.established or not has_ticket() or _attempt >= Retry.MAX_ATTEMPT:
		return false
	return _session.seats().all(func(seat: Seat) -> bool: return not seat.position.seat.is_empty())


func _time_left() -> int:
	var interrupted_for: int = _session.loop.now() - interrupted_at if is_interrupted() else 0
	return mini(_window, _session.settings.reconnect_for - interrupted_for)


func _start_resumer(urls: PackedStringArray) -> Resumer:
	var session: Session = _session
	_resumer = Resumer.new(session.loop, urls, session.given_url)
	_resumer.dial = _dial
	_resumer.propose = _propose
	_resumer.gave_up.connect(_on_gave_up)
	_resumer.start(_resumed_at + Retry.MIN_RESUME_GAP - session.loop.now())
	return _resumer


func _dial(url: String) -> Connection:
	var connection: Connection = _session.dial(url, true)
	connection.write(Wire.implementation_frame(_session.settings.offer()))
	connection.watchdog.probe()
	return connection


func _propose(connection: Connection) -> bool:
	var session: Session = _session
	if not _is_possible():
		return false
	_attempt += 1
	candidate = connection
	if session.connection:
		session.connection.hold()
	session.requests.stop_timer()
	var seats: Array[Dictionary] = []
	for seat: Seat in session.seats():
		seats.append(seat.position.describe(session.outbox.count_untaken(seat)))
	connection.watchdog.note_received() # The attempt starts with its full time.
	connection.write(Notice.request_frame({"request": "resume", "ticket": _ticket, "attempt": _attempt, "seats": seats}))
	return true


func _on_gave_up(failure: BobbinError) -> void:
	var session: Session = _session
	var was_gathering: bool = _resumer.once
	_resumer = null
	if session.connection:
		return
	if was_gathering and _is_possible():
		# That address may lead anywhere, so its failure says nothing about the session.
		_start_resumer(session.settings.urls).give_up_after(_time_left())
	else:
		session.end(failure if failure else _lost)


func _accept(notice: Notice) -> void:
	var moving: BobbinError = BobbinError.new("draining", "the relay has asked the client to move")
	_resumer.stop(candidate)
	_resumer = null
	_resumed_at = _session.loop.now()
	_attempt = 0
	apply_session(notice)
	_session.switch_to(candidate, moving)
	candidate = null
	_interrupt(moving)


func _interrupt(reason: BobbinError) -> void:
	if not is_interrupted():
		interrupted_at = _session.loop.now()
		_session.view.emit(&"interrupted", [reason])


## Makes the next connection more patient if this one fell silent at once: a message may need
## longer than the limit, and would be sent again for ever.
func _note_silence(connection: Connection) -> void:
	if connection.watchdog.is_settled():
		_backoff = 0
	elif connection.fell_silent:
		_backoff += 1
