extends RefCounted
## The game's token, or its function that supplies fresh ones.

const Future := preload("future.gd")
const Loop := preload("loop.gd")
const Session := preload("session.gd")
const Settings := preload("settings.gd")
const Wire := preload("wire.gd")

## The token to present, or "".
var text: String

var _loop: Loop
var _timeout: int
var _source: Callable


func _init(loop: Loop, settings: Settings) -> void:
	_loop = loop
	_timeout = settings.timeout
	if settings.token is Callable:
		_source = settings.token
	else:
		text = settings.token


func is_renewable() -> bool:
	return not _source.is_null()


## Asks the game's function, if there is one, and gives up after the timeout.
func renew() -> BobbinError:
	if not is_renewable():
		return null
	var answer: Future = Future.new(_loop)
	var late: BobbinError = BobbinError.new("timeout", "the token function did not answer in %d ms" % _timeout)
	var limit: Loop.Alarm = _loop.after(_timeout, answer.fail.bind(late))
	_fetch(answer)
	var result: BobbinResult = await answer.wait()
	_loop.cancel(limit)
	return result.error


static func present(session: Session, token: String) -> BobbinError:
	var result: BobbinResult = await session.ask("token", Wire.relay_frame(token))
	return result.error


func _fetch(answer: Future) -> void:
	var fetched: Variant = null
	if _source.is_valid():
		fetched = await _source.call()
	if not fetched is String:
		answer.fail(BobbinError.new("no_token", "the token function did not return a String"))
	elif not answer.settled:
		text = fetched
		answer.settle(BobbinResult.new())
