extends RefCounted
## One WebSocketPeer, which never passes on a frame that comes after a lost one.
##
## The web build drops what does not fit its buffer, and stays open. The buffer fills only between
## polls, and each poll empties it. So nothing was dropped while it had room for the largest message.
## Once it had not, the socket ends there, and the session resumes from the last frame that is sure.

signal opened
signal received(frame: PackedByteArray)
## The text is the relay's reason, if it gave one.
signal lost(text: String)
## The socket cannot go on, for a reason of the client's own.
signal failed(reason: BobbinError)

const Settings := preload("settings.gd")

## Allows for a frame's type, subchannel and ids.
const HEADER_BYTES: int = 16
## How long a closed socket is polled, so that its last frames leave.
const LINGER: int = 3000

## Whether it needs no more polls.
var finished: bool

var _peer: WebSocketPeer
var _max_frames: int = 1 << 16
var _sure_bytes: int
var _opened: bool
var _write_failed: bool
var _closed_at: int = -1


func open(url: String, protocols: PackedStringArray, settings: Settings) -> void:
	_peer = WebSocketPeer.new()
	_peer.supported_protocols = protocols
	# The engine rounds up to the next power of two.
	_peer.inbound_buffer_size = 2 * settings.max_message_bytes - 1
	_sure_bytes = _peer.inbound_buffer_size - settings.max_message_bytes - HEADER_BYTES
	_peer.max_queued_packets = _max_frames
	_peer.outbound_buffer_size = 0 # No limit: the session bounds its backlog.
	# After a failure the peer is closed, which the first poll reports.
	_peer.connect_to_url(url, settings.tls)


func write(frame: PackedByteArray) -> void:
	# Nothing may follow a frame that was not written.
	if not _write_failed and _peer.get_ready_state() == WebSocketPeer.STATE_OPEN:
		_write_failed = _peer.send(frame) != OK


func buffered_bytes() -> int:
	return _peer.get_current_outbound_buffered_amount() if _peer.get_ready_state() == WebSocketPeer.STATE_OPEN else 0


func close() -> void:
	if _closed_at < 0:
		_closed_at = Time.get_ticks_msec()
		_close_when_written()


## Gives what is written a last chance to leave.
func flush() -> void:
	_peer.poll()


## Calls after_each after each signal.
func poll(after_each: Callable) -> void:
	_peer.poll()
	var state: WebSocketPeer.State = _peer.get_ready_state()
	if _closed_at >= 0:
		_close_when_written()
		finished = state == WebSocketPeer.STATE_CLOSED or Time.get_ticks_msec() - _closed_at > LINGER
		return
	if not _opened and (state == WebSocketPeer.STATE_OPEN or _peer.get_available_packet_count() > 0):
		_opened = true
		opened.emit()
	var failure: BobbinError = _read(after_each)
	if _write_failed and not failure:
		failure = BobbinError.new("disconnected", "the socket did not take a message")
	if _closed_at >= 0 or not (failure or state == WebSocketPeer.STATE_CLOSED):
		return
	var text: String = _peer.get_close_reason()
	close()
	if failure:
		failed.emit(failure)
	else:
		lost.emit(text)
	after_each.call()


## A native socket would send its close frame ahead of what it has queued.
func _close_when_written() -> void:
	if _peer.get_ready_state() < WebSocketPeer.STATE_CLOSING and buffered_bytes() == 0:
		_peer.close()


func _read(after_each: Callable) -> BobbinError:
	var bytes: int = 0
	var frames: int = 0
	while _closed_at < 0 and _peer.get_available_packet_count() > 0:
		var frame: PackedByteArray = _peer.get_packet()
		if _peer.was_string_packet():
			return BobbinError.new("protocol_error", "the relay sent a WebSocket text message")
		received.emit(frame)
		after_each.call()
		bytes += frame.size()
		frames += 1
		if bytes > _sure_bytes or frames >= _max_frames - 1:
			return BobbinError.new("overflow", "more arrived between two frames than the socket is sure to hold")
	return null
