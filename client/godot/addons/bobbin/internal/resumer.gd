extends RefCounted
## Finds a session's next connection. It dials in parallel, and has the resume request sent on one at a time.

## The failure is the latest one, or null.
signal gave_up(failure: BobbinError)

const Connection := preload("connection.gd")
const Loop := preload("loop.gd")
const Retry := preload("retry.gd")

## Opens a connection to a URL, and probes it.
var dial: Callable
## Sends the resume request on a connection. Returns false if the session cannot resume.
var propose: Callable
## Whether the session's last connection ended in silence.
var fell_silent: bool
## Whether to give up at the first failure.
var once: bool

var _loop: Loop
var _urls: PackedStringArray
var _index: int
## Those that have yet to answer, with their time limits.
var _dialing: Dictionary[Connection, Loop.Alarm] = {}
## Those that have answered or ended, and wait for their turn.
var _ready: Array[Connection] = []
var _attempting: Connection
var _next_dial: Loop.Alarm
var _deadline: Loop.Alarm
var _dials: int
var _failures: int
var _failure: BobbinError
var _overdue: bool
var _stopped: bool


## The rotation starts after last_url.
func _init(loop: Loop, urls: PackedStringArray, last_url: String) -> void:
	_loop = loop
	_urls = urls
	_index = urls.find(last_url)


func start(delay: int) -> void:
	if delay <= 0:
		_loop.defer(_dial_next)
	else:
		_dial_after(delay)


## An attempt that is undecided by then may finish.
func give_up_after(milliseconds: int) -> void:
	_loop.cancel(_deadline)
	_overdue = false
	_deadline = _loop.after(milliseconds, _on_deadline)


## Ends all connections but the accepted one, which may be null.
func stop(accepted: Connection) -> void:
	_stopped = true
	_loop.cancel(_next_dial)
	_loop.cancel(_deadline)
	for limit: Loop.Alarm in _dialing.values():
		_loop.cancel(limit)
	for connection: Connection in _dialing.keys() + _ready + [_attempting]:
		if connection and connection != accepted:
			connection.end(BobbinError.new("disconnected", "the connection is not needed"))


func _give_up() -> void:
	stop(null)
	gave_up.emit(_failure)


func _on_deadline() -> void:
	_overdue = true
	if not _attempting:
		_give_up()


func _dial_after(delay: int) -> void:
	_loop.cancel(_next_dial)
	_next_dial = _loop.after(delay, _dial_next)


func _dial_next() -> void:
	if _stopped:
		return
	if not once:
		_dial_after(Retry.dial_stagger(fell_silent))
	if _attempting or _dialing.size() + _ready.size() >= Retry.MAX_DIALS:
		return
	_index = (_index + 1) % _urls.size()
	var connection: Connection = dial.call(_urls[_index])
	var weak: WeakRef = weakref(connection)
	_dialing[connection] = _loop.after(Retry.dial_timeout(fell_silent, _dials), _on_dial_timeout.bind(connection))
	_dials += 1
	# A frozen node's system still accepts connections, so only one that has answered gets the request.
	connection.answered.connect(_on_decided.bind(weak))
	connection.finished.connect(_on_decided.bind(weak).unbind(1))


func _on_dial_timeout(connection: Connection) -> void:
	var late: BobbinError = BobbinError.new("timeout", connection.url + " did not answer")
	_dialing.erase(connection)
	connection.end(late)
	if once:
		_give_up()
	elif not _failure:
		_failure = late # It says less than any other failure, and later dials are under way.


func _on_decided(source: WeakRef) -> void:
	var connection: Connection = source.get_ref()
	if _dialing.has(connection):
		_loop.cancel(_dialing[connection])
		_dialing.erase(connection)
		_ready.append(connection)
	_loop.defer(_advance)


## Concludes an attempt that has failed, and begins the next.
func _advance() -> void:
	while not _stopped:
		if _attempting and not _attempting.ended:
			return
		if _attempting:
			_conclude(_attempting.ended)
		elif _ready.is_empty():
			return
		else:
			_attempting = _ready.pop_front()
			if not _attempting.ended and not propose.call(_attempting):
				_give_up()


func _conclude(failure: BobbinError) -> void:
	_attempting = null
	_failure = failure
	if once or _overdue or not Retry.retries_resume(failure.code):
		_give_up()
		return
	_dial_after(Retry.resume_pause(failure.code, _failures, randf()))
	_failures += 1
