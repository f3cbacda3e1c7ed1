extends RefCounted
## One connection to the relay.

## The notice is null for any other message.
signal received(message: Wire.Incoming, notice: Notice)
## The relay has answered a probe.
signal answered
signal finished(reason: BobbinError)

const Loop := preload("loop.gd")
const Notice := preload("notice.gd")
const Settings := preload("settings.gd")
const Socket := preload("socket.gd")
const Watchdog := preload("watchdog.gd")
const Wire := preload("wire.gd")

const SUBPROTOCOL: String = "bluewing"
## Asks Bobbin to refuse with a Connect denial, since the engine cannot read an HTTP status.
const REFUSAL_SUBPROTOCOL: String = "bobbin"
const MAX_HELD_BYTES: int = 8 << 20
## Makes empty frames count.
const HELD_FRAME_OVERHEAD: int = 64
# No notice can precede a Connect denial or go in a close frame, so their texts hold the code.
const DENIAL_TEXT: String = r"(?s)^(?<text>.*) \[(?<code>[a-z_]+)\]$"
const CLOSE_TEXT: String = r"(?s)^(?<code>[a-z_]+)(?:: (?<text>.*))?$"

var url: String
var watchdog: Watchdog
var opened: bool
var said_hello: bool
## Why it has ended, or null.
var ended: BobbinError
## Whether it ended with a refusal, which changes nothing on the relay.
var refused: bool
var fell_silent: bool

var _loop: Loop
var _settings: Settings
var _socket: Socket
var _tries_bluewing: bool
var _before_open: Array[PackedByteArray] = []
var _holding: bool
var _held: Array[Callable] = []
var _held_bytes: int
## Why the relay is about to close.
var _disconnect_reason: BobbinError


func _init(loop: Loop, settings: Settings, to: String, only_bobbin: bool) -> void:
	_loop = loop
	_settings = settings
	url = to
	_tries_bluewing = not only_bobbin
	watchdog = Watchdog.new(loop, settings.silence_timeout)
	watchdog.probe_wanted.connect(write.bind(Wire.probe_frame()))
	watchdog.gave_up.connect(_on_silence)
	_dial([SUBPROTOCOL, REFUSAL_SUBPROTOCOL])


func buffered_bytes() -> int:
	return _socket.buffered_bytes()


func write(frame: PackedByteArray) -> void:
	if ended:
		return
	if opened:
		_socket.write(frame)
	else:
		_before_open.append(frame)


## Writes a frame of the game's, to which the relay should soon show some reaction.
func send(frame: PackedByteArray) -> void:
	write(frame)
	watchdog.note_sent(frame.size())


## Holds back all that arrives, and the connection's end, until [method release].
func hold() -> void:
	_holding = true
	_held_bytes = 0


func release() -> void:
	var held: Array[Callable] = _held
	_held = []
	_holding = false
	for deliver: Callable in held:
		deliver.call()


func refuse(reason: BobbinError) -> void:
	refused = true
	end(reason)


func end(reason: BobbinError) -> void:
	if ended:
		return
	ended = reason
	_held.clear()
	watchdog.stop()
	_socket.close()
	finished.emit(reason)


func _dial(protocols: PackedStringArray) -> void:
	_socket = _loop.open_socket(url, protocols, _settings)
	_socket.opened.connect(_on_opened)
	_socket.received.connect(_on_frame)
	_socket.lost.connect(_on_lost)
	_socket.failed.connect(_on_failed)


func _on_opened() -> void:
	opened = true
	for frame: PackedByteArray in _before_open:
		write(frame)
	_before_open.clear()


func _on_frame(frame: PackedByteArray) -> void:
	if not _holding:
		_receive(frame)
		return
	_held.append(_receive.bind(frame))
	_held_bytes += HELD_FRAME_OVERHEAD + frame.size()
	# Nothing is lost by this: the session resumes from before the held frames.
	if _held_bytes > MAX_HELD_BYTES:
		end(BobbinError.new("backlog", "8 MiB have arrived during a move"))


func _on_lost(text: String) -> void:
	if ended:
		return
	if not opened and _tries_bluewing:
		# A Bluewing server refuses any offer but its own subprotocol alone, which looks like an outage.
		_tries_bluewing = false
		_dial([SUBPROTOCOL])
	elif _holding:
		_held.append(_end_lost.bind(text))
	else:
		_end_lost(text)


func _on_failed(reason: BobbinError) -> void:
	if _holding:
		_held.append(end.bind(reason))
	else:
		end(reason)


func _on_silence(milliseconds: int) -> void:
	fell_silent = true
	end(BobbinError.new("timeout", "the relay has been silent for %d ms" % milliseconds))


## A native socket forgets the frames that came with its closing, so the close frame's text may be all that tells why.
func _end_lost(text: String) -> void:
	if text.is_empty():
		text = "the connection to the relay is lost" if opened else "could not connect to " + url
	end(_disconnect_reason if _disconnect_reason else _parse_reason(text, CLOSE_TEXT, "disconnected"))


func _receive(frame: PackedByteArray) -> void:
	if ended:
		return
	watchdog.note_received()
	var message: Wire.Incoming = Wire.decode(frame)
	if not message:
		end(BobbinError.new("protocol_error", "a message from the relay ends early"))
		return
	var notice: Notice = Notice.parse(message)
	if message.type == "ping":
		write(Wire.pong_frame())
	elif message.type == "denied" and message.request == "connect":
		refuse(_parse_reason(message.text, DENIAL_TEXT, "refused"))
	elif notice and notice.kind == "disconnect":
		_disconnect_reason = notice.reason()
	elif notice and notice.kind == "address" and watchdog.claim_answer():
		answered.emit()
	else:
		received.emit(message, notice)


static func _parse_reason(text: String, pattern: String, fallback_code: String) -> BobbinError:
	var found: RegExMatch = RegEx.create_from_string(pattern).search(text)
	if not found:
		return BobbinError.new(fallback_code, text)
	return BobbinError.new(found.get_string("code"), found.get_string("text"))
