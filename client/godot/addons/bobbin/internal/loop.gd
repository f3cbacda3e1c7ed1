extends RefCounted
## A client's clock, timers and sockets. Nothing happens but in [method poll].
## A method's Callable does not keep its object alive, so a freed object's timers never run.

const Settings := preload("settings.gd")
const Socket := preload("socket.gd")


class Alarm:
	signal rang

	var due: int
	var action: Callable


var _alarms: Array[Alarm] = []
var _deferred: Array[Callable] = []
var _sockets: Array[Socket] = []
var _retained: Array[RefCounted] = []
## Keeps the loop alive until a freed client has said goodbye.
var _self: RefCounted
var _polling: bool


## Milliseconds, on a clock that never goes back.
func now() -> int:
	return Time.get_ticks_msec()


func open_socket(url: String, protocols: PackedStringArray, settings: Settings) -> Socket:
	var socket: Socket = _new_socket()
	socket.open(url, protocols, settings)
	_sockets.append(socket)
	_self = self
	return socket


func after(milliseconds: int, action: Callable) -> Alarm:
	var alarm: Alarm = Alarm.new()
	alarm.due = now() + milliseconds
	alarm.action = action
	var index: int = _alarms.size()
	while index > 0 and _alarms[index - 1].due > alarm.due:
		index -= 1
	_alarms.insert(index, alarm)
	return alarm


## The alarm may be null, or have rung.
func cancel(alarm: Alarm) -> void:
	if alarm:
		_alarms.erase(alarm)


## Returns a signal to await.
func sleep(milliseconds: int) -> Signal:
	return after(milliseconds, Callable()).rang


## Runs the action when the present frame or alarm has been handled, and before the next.
func defer(action: Callable) -> void:
	_deferred.append(action)


## Keeps an object alive until [method release].
func retain(object: RefCounted) -> void:
	_retained.append(object)


func release(object: RefCounted) -> void:
	_retained.erase(object)


## Sockets go first, so that after a long frame no alarm blames the relay for an answer that has come.
func poll() -> void:
	if _polling:
		return
	_polling = true
	_run_deferred()
	for socket: Socket in _sockets.duplicate():
		socket.poll(_run_deferred)
		if socket.finished:
			_sockets.erase(socket)
	var time: int = now()
	while not _alarms.is_empty() and _alarms[0].due <= time:
		var alarm: Alarm = _alarms.pop_front()
		if alarm.action.is_valid():
			alarm.action.call()
		alarm.rang.emit()
		_run_deferred()
	_polling = false
	if _sockets.is_empty():
		_self = null


## Frees all that waits, when no further poll will come.
func stop() -> void:
	for socket: Socket in _sockets:
		socket.flush()
	_sockets.clear()
	_alarms.clear()
	_deferred.clear()
	_retained.clear()
	_self = null


func _new_socket() -> Socket:
	return Socket.new()


func _run_deferred() -> void:
	while not _deferred.is_empty():
		var action: Callable = _deferred.pop_front()
		if action.is_valid():
			action.call()
