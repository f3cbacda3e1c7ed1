extends BobbinClient
## A client on real sockets, whose writes a test can see and whose polling it can pause.

const EngineLoop := preload("res://addons/bobbin/internal/engine_loop.gd")
const Loop := preload("res://addons/bobbin/internal/loop.gd")
const RealSocket := preload("res://addons/bobbin/internal/socket.gd")


class ObservedSocket:
	extends RealSocket

	var written: Array[PackedByteArray] = []

	func write(frame: PackedByteArray) -> void:
		written.append(frame)
		super(frame)


class ObservedLoop:
	extends EngineLoop

	var paused: bool
	## If above 0, how many frames a socket holds.
	var max_frames: int
	## The frames of each socket.
	var written: Array[Array] = []

	func poll() -> void:
		if not paused:
			super()

	func _new_socket() -> Socket:
		var socket: ObservedSocket = ObservedSocket.new()
		written.append(socket.written)
		if max_frames > 0:
			socket._max_frames = max_frames
		return socket


var loop: ObservedLoop:
	get:
		return _loop


func _new_loop() -> Loop:
	return ObservedLoop.new()
