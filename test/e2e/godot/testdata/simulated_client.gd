extends BobbinClient
## A client whose clock and sockets a test controls.

const Loop := preload("res://addons/bobbin/internal/loop.gd")
const RealSocket := preload("res://addons/bobbin/internal/socket.gd")


class FakeSocket:
	extends RealSocket

	var url: String
	var written: Array[PackedByteArray] = []
	var incoming: Array[PackedByteArray] = []
	var hung_up: bool
	var close_text: String

	func write(frame: PackedByteArray) -> void:
		written.append(frame.duplicate())

	func buffered_bytes() -> int:
		return 0

	func close() -> void:
		finished = true

	func flush() -> void:
		pass

	func poll(after_each: Callable) -> void:
		if not _opened:
			_opened = true
			opened.emit()
		while not finished and not incoming.is_empty():
			received.emit(incoming.pop_front())
			after_each.call()
		if hung_up and not finished:
			finished = true
			lost.emit(close_text)
			after_each.call()


class SimulatedLoop:
	extends Loop

	var time: int
	## The sockets that the test has yet to take.
	var dialed: Array[FakeSocket] = []

	func now() -> int:
		return time

	func open_socket(to: String, _protocols: PackedStringArray, _options: Settings) -> Socket:
		var socket: FakeSocket = FakeSocket.new()
		socket.url = to
		_sockets.append(socket)
		dialed.append(socket)
		return socket

	## Runs alarms until the condition holds or the time has passed.
	func advance(milliseconds: int, condition: Callable = Callable()) -> void:
		var end: int = time + milliseconds
		while true:
			poll()
			poll() # The first may have opened a socket.
			if condition.is_valid() and condition.call():
				return
			if _alarms.is_empty() or _alarms[0].due > end:
				time = end
				return
			time = maxi(time, _alarms[0].due)


var loop: SimulatedLoop:
	get:
		return _loop


func _new_loop() -> Loop:
	return SimulatedLoop.new()
