extends RefCounted
## Gives a client its session: the first one, and a new one after each loss.

enum State { NEW, CONNECTING, CONNECTED, CLOSED }

const Connection := preload("connection.gd")
const Future := preload("future.gd")
const Joiner := preload("joiner.gd")
const Loop := preload("loop.gd")
const Retry := preload("retry.gd")
const Session := preload("session.gd")
const Settings := preload("settings.gd")
const Token := preload("token.gd")
const View := preload("view.gd")
const Wire := preload("wire.gd")

var state: State = State.NEW
## The latest session, which may have ended, or null.
var session: Session
var token: Token

var _loop: Loop
var _settings: Settings
var _view: View
var _joiner: Joiner
var _close_reason: BobbinError
## Settles when the client has started anew, or has closed.
var _return: Future
var _attempts: int
var _connected_at: int


func _init(loop: Loop, settings: Settings, view: View) -> void:
	_loop = loop
	_settings = settings
	_view = view
	token = Token.new(loop, settings)
	_joiner = Joiner.new(token)
	_return = Future.new(loop)


## Returns why there is no session to use, or null.
func check() -> BobbinError:
	if state == State.CONNECTED:
		return null
	return _close_reason if _close_reason else BobbinError.new("disconnected", "the client is not connected")


## Tries again after draining: such a node sends resumable clients on to the others.
func connect_first() -> BobbinError:
	if state != State.NEW:
		return _close_reason if _close_reason else BobbinError.new("invalid_argument", "the client has been connected")
	state = State.CONNECTING
	var error: BobbinError = await _try_each_url()
	for failures: int in Retry.QUICK_TRIES:
		if not error or error.code != "draining" or not _settings.resume:
			break
		await _loop.sleep(Retry.resume_pause(error.code, failures, randf()))
		error = await _try_each_url()
	if error and state == State.CONNECTING:
		state = State.NEW
	return error


## Takes the fields of a join, create or match request. A client in no channel loses nothing by getting a new id.
func enter(fields: Dictionary) -> BobbinResult:
	var result: BobbinResult = await _joiner.enter(session, fields)
	for _new_id: int in Retry.MAX_NEW_IDS:
		if not result.error or result.error.code != "id_taken":
			break
		if state != State.CONNECTED or _settings.reconnect_for == 0 or not _view.seats.is_empty():
			break
		var returned: Future = _return
		session.abandon(result.error)
		result = await returned.wait()
		if not result.error:
			result = await _joiner.enter(session, fields)
	return result


func close() -> void:
	var unsent: bool = session != null and not session.is_live() and not session.ended
	_finish(BobbinError.new("closed", "the client is closed"), session.outbox.unconfirmed() if unsent else 0)


## Says goodbye at once. If the game goes on after all, as in a page that the browser brings back, it starts anew.
func abandon() -> void:
	if session:
		session.abandon(BobbinError.new("disconnected", "the game has quit, or its page was closed"))


func _try_each_url() -> BobbinError:
	var failure: BobbinError
	for url: String in _settings.urls:
		var error: BobbinError = await _attempt(url)
		if not error:
			return null
		# One relay's refusal says more than another's outage.
		if not failure or error.code not in ["disconnected", "timeout"]:
			failure = error
		if not Retry.retries_connect(error.code):
			break
	return failure


func _attempt(url: String) -> BobbinError:
	var error: BobbinError = _close_reason
	if not error:
		error = await token.renew()
	if error:
		return error
	await _negotiate(url)
	if _close_reason or session.ended:
		return _close_reason if _close_reason else session.ended
	session.established = true
	session.finished.connect(_on_session_lost)
	state = State.CONNECTED
	_connected_at = _loop.now()
	return null


## Allows for Bluewing servers, which hang up on a client that names itself before Connect.
func _negotiate(url: String) -> void:
	if not await _handshake(url, true):
		return
	await _handshake(url, false)
	# A relay has answered the handshake's probe, if it ever will, once it answers a later request.
	if _view.name.is_empty() and not session.ended:
		await session.ask("list", Wire.list_frame())
	if session.connection and session.connection.watchdog.is_armed():
		session.abandon(BobbinError.new("disconnected", "it was an outage that hung up"))
		await _handshake(url, true)


## Begins a session, and ends it if that fails. Returns whether the relay hung up before it answered Connect.
func _handshake(url: String, offer: bool) -> bool:
	if _close_reason:
		return false
	session = Session.new(_loop, _settings, _view)
	var connection: Connection = session.open(url)
	if offer:
		connection.write(Wire.implementation_frame(_settings.offer()))
	var error: BobbinError = await _greet()
	var hung_up: bool = error != null and error.code == "disconnected" and connection.opened
	if not error:
		error = await _introduce(connection)
	if error:
		session.abandon(error)
	return hung_up


## The token goes before Connect, so that a backend which approves connections sees it.
func _greet() -> BobbinError:
	if not token.text.is_empty():
		var error: BobbinError = await Token.present(session, token.text)
		if error:
			return error
	var result: BobbinResult = await session.ask("connect", Wire.connect_frame())
	return result.error


func _introduce(connection: Connection) -> BobbinError:
	# A relay that gave neither a ticket nor a hello may have ignored the offer.
	if not session.resumption.has_ticket() and not session.has_channel_requests:
		connection.write(Wire.implementation_frame(Settings.IMPLEMENTATION))
	connection.watchdog.probe()
	if _view.name.is_empty():
		return null
	var result: BobbinResult = await session.ask("name", Wire.name_frame(_view.name))
	return result.error


func _on_session_lost(reason: BobbinError) -> void:
	if state != State.CONNECTED:
		return
	var unconfirmed: int = session.outbox.unconfirmed()
	if _settings.reconnect_for == 0 or not Retry.retries_connect(reason.code):
		_finish(reason, unconfirmed)
		return
	state = State.CONNECTING
	# A short-lived connection counts as a failed attempt, so that the pauses keep growing.
	if _loop.now() - _connected_at > Retry.MAX_PAUSE:
		_attempts = 0
	_view.emit(&"disconnected", [reason, unconfirmed])
	_start_anew(session.resumption.interrupted_at if session.resumption.is_interrupted() else _loop.now())


func _start_anew(lost_at: int) -> void:
	var error: BobbinError = await _reconnect(lost_at + _settings.reconnect_for)
	if error:
		_finish(error, 0)
		return
	var next: Session = session
	await _joiner.rejoin_all(next)
	if not next.ended:
		_return.settle(BobbinResult.new())
		_return = Future.new(_loop)
		_view.emit(&"reconnected", [])


func _reconnect(deadline: int) -> BobbinError:
	var urls: PackedStringArray = _settings.urls
	var index: int = urls.find(session.given_url)
	while not _close_reason:
		var rounds: int = floori(float(_attempts) / urls.size())
		_attempts += 1
		index = (index + 1) % urls.size()
		await _loop.sleep(Retry.pause(rounds, randf()))
		var error: BobbinError = await _attempt(urls[index])
		if not error or not Retry.retries_connect(error.code) or _loop.now() >= deadline:
			return error
	return _close_reason


func _finish(reason: BobbinError, unconfirmed: int) -> void:
	if state == State.CLOSED:
		return
	state = State.CLOSED
	_close_reason = reason
	_view.closed = true
	_return.fail(reason)
	if session and not session.ended:
		session.close(reason)
	else:
		_view.unseat_all()
	if not _view.freed:
		_view.happened.emit(&"closed", [reason, unconfirmed])
