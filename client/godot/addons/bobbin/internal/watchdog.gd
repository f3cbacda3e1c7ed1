extends RefCounted
## Notices a relay that has fallen silent. Its pings do not suffice: it sends none to a client that keeps talking.
## Silence is counted in ticks and not read off a clock, so that a stalled game does not blame the relay.

signal probe_wanted
signal gave_up(milliseconds: int)

## What silence means. An ATTEMPT lasts from the resume request to the resumed notice. NOTHING is
## for the handshake, and for a connection that waits for its turn or for another's attempt.
enum Mode { PLAIN, RESUMABLE, ATTEMPT, NOTHING }

const Loop := preload("loop.gd")

const TICKS_BEFORE_PROBE: int = 2
const TICKS_BEFORE_GIVING_UP: int = 6
const RESUMABLE_TICK: int = 500
const IDLE_TICKS_BEFORE_PROBE: int = 6
## In how many ticks the relay must be heard before a connection counts as good.
const TICKS_TO_SETTLE: int = 6
# A relay that slows the client down reaches a probe only after all that was sent before it,
# so probes are also spread through what is sent.
const FRAMES_PER_PROBE: int = 100
const BYTES_PER_PROBE: int = 256 << 10

## Returns the present Mode.
var get_mode: Callable
## Returns how often to double a resumable session's tick, up to that of a plain one.
var get_backoff: Callable

var _loop: Loop
var _timeout: int
## Runs from the first answer on. Only Bobbin gives one.
var _ticker: Loop.Alarm
var _tick_length: int
var _heard: bool
var _heard_ticks: int
## Whether the game has sent something since the relay's last frame.
var _spoke: bool
# The ticks since the relay was heard, and those of them in which the game first sent and the probe went.
var _silent_ticks: int
var _spoke_at: int
var _probed_at: int
var _unanswered: int
var _frames: int
var _bytes: int


func _init(loop: Loop, timeout: int) -> void:
	_loop = loop
	_timeout = timeout


func is_armed() -> bool:
	return _ticker != null


func is_settled() -> bool:
	return _heard_ticks >= TICKS_TO_SETTLE


func probe() -> void:
	_unanswered += 1
	_frames = 0
	_bytes = 0
	probe_wanted.emit()


## Returns false if no probe awaits an answer: the game has asked the same question.
func claim_answer() -> bool:
	if _unanswered == 0:
		return false
	_unanswered -= 1
	var length: int = _length_for(get_mode.call())
	if length != _tick_length:
		_schedule(length)
	return true


func note_received() -> void:
	_spoke = false
	_heard = true


func note_sent(bytes: int) -> void:
	_spoke = true
	_frames += 1
	_bytes += bytes
	if is_armed() and (_frames >= FRAMES_PER_PROBE or _bytes >= BYTES_PER_PROBE):
		probe()


func stop() -> void:
	_loop.cancel(_ticker)


func _length_for(mode: Mode) -> int:
	var plain: int = ceili(float(_timeout) / TICKS_BEFORE_GIVING_UP)
	if mode == Mode.PLAIN:
		return plain
	var backoff: int = 0 if is_settled() else get_backoff.call()
	return mini(RESUMABLE_TICK << mini(backoff, 16), plain)


func _schedule(length: int) -> void:
	stop()
	_tick_length = length
	_ticker = _loop.after(length, _tick)


func _tick() -> void:
	var mode: Mode = get_mode.call()
	var heard: bool = _heard
	_heard = false
	if heard and mode != Mode.ATTEMPT:
		_heard_ticks += 1
	_schedule(_length_for(mode))
	if heard or mode == Mode.NOTHING:
		_silent_ticks = 0
		_spoke_at = 0
		_probed_at = 0
	else:
		_count_silence(mode)


func _count_silence(mode: Mode) -> void:
	_silent_ticks += 1
	if _spoke_at == 0 and (_spoke or mode == Mode.PLAIN):
		_spoke_at = _silent_ticks
	# The resume request stands in for a probe.
	if mode == Mode.ATTEMPT or _probed_at > 0:
		if _silent_ticks - _probed_at >= TICKS_BEFORE_GIVING_UP - TICKS_BEFORE_PROBE:
			gave_up.emit(_silent_ticks * _tick_length)
		return
	var since_spoken: int = _silent_ticks - _spoke_at + 1 if _spoke_at > 0 else 0
	if _silent_ticks >= IDLE_TICKS_BEFORE_PROBE or since_spoken >= TICKS_BEFORE_PROBE:
		_probed_at = _silent_ticks
		probe()
