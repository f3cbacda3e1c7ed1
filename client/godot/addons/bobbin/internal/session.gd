extends RefCounted
## The client as the relay knows it: one id, with its seats. A resumable session has several
## connections in turn. A client that starts anew has another session.

signal finished(reason: BobbinError)

const Connection := preload("connection.gd")
const Loop := preload("loop.gd")
const Notice := preload("notice.gd")
const Outbox := preload("outbox.gd")
const Outgoing := preload("outgoing.gd")
const Receiver := preload("receiver.gd")
const Requests := preload("requests.gd")
const Resumption := preload("resumption.gd")
const Seat := preload("seat.gd")
const Sender := preload("sender.gd")
const Settings := preload("settings.gd")
const View := preload("view.gd")
const Wire := preload("wire.gd")

## Bounds what is queued, together with what the relay has not yet taken.
const MAX_BACKLOG_BYTES: int = 8 << 20
## The relay's limit for a request in JSON.
const MAX_REQUEST_BYTES: int = 128 << 10
## How long an interrupted session may take to resume and say goodbye.
const CLOSE_TIMEOUT: int = 3000

var loop: Loop
var settings: Settings
var view: View
var outbox: Outbox = Outbox.new()
var requests: Requests
var resumption: Resumption
var sender: Sender
## The only one whose frames count, or null.
var connection: Connection
## That of the latest connection.
var url: String
## The last of the game's own URLs that was used. It differs from url after gathering.
var given_url: String
## False during the handshake, which is not resumed.
var established: bool
## Whether the relay has said hello. One that has not would take a channel request for a token.
var has_channel_requests: bool
## Why it has ended, or null.
var ended: BobbinError

var _receiver: Receiver
## Set once the session should send what is queued and say goodbye.
var _closing: BobbinError
var _close_timer: Loop.Alarm


func _init(its_loop: Loop, its_settings: Settings, its_view: View) -> void:
	loop = its_loop
	settings = its_settings
	view = its_view
	requests = Requests.new(loop, outbox, settings.timeout)
	requests.changed.connect(flush)
	requests.timed_out.connect(_on_request_timeout)
	resumption = Resumption.new(self)
	sender = Sender.new(self)
	_receiver = Receiver.new(self)


## Whether the outbox may be written.
func is_live() -> bool:
	return connection != null and not resumption.candidate and not resumption.is_interrupted()


func seats() -> Array:
	return view.seats.filter(func(seat: Seat) -> bool: return seat.session == self)


## Opens the session's first connection.
func open(to: String) -> Connection:
	url = to
	given_url = to
	connection = dial(to, false)
	return connection


func dial(to: String, only_bobbin: bool) -> Connection:
	var dialed: Connection = Connection.new(loop, settings, to, only_bobbin)
	# A connection that held itself would never be freed.
	var weak: WeakRef = weakref(dialed)
	dialed.watchdog.get_mode = resumption.watchdog_mode.bind(weak)
	dialed.watchdog.get_backoff = resumption.watchdog_backoff
	dialed.received.connect(_on_received.bind(weak))
	dialed.finished.connect(_on_connection_finished.bind(weak))
	return dialed


## Goes on with a connection on which the relay has accepted a resume. The reason is for the old one.
func switch_to(next: Connection, reason: BobbinError) -> void:
	var old: Connection = connection
	connection = next
	url = next.url
	if settings.urls.has(url):
		given_url = url
	has_channel_requests = next.said_hello
	if old:
		old.end(reason)
	_receiver = Receiver.new(self)
	requests.recall()


func ask(type: String, frame: PackedByteArray, seat: Seat = null) -> BobbinResult:
	var request: Outgoing = Outgoing.new(Outgoing.Kind.REQUEST, frame, seat)
	request.type = type
	return await _submit(request)


## Like [method ask], for a request of docs/reference/protocols/channels.md.
func ask_json(type: String, fields: Dictionary, seat: Seat = null) -> BobbinResult:
	var error: BobbinError = _check_json(fields)
	if error:
		return BobbinResult.new(error)
	var request: Outgoing = _new_json(Outgoing.Kind.REQUEST, fields, seat)
	request.type = type
	return await _submit(request)


func command(fields: Dictionary, seat: Seat) -> BobbinResult:
	var error: BobbinError = _check_json(fields)
	if not error:
		error = check_room()
	if error:
		return BobbinResult.new(error)
	return await _submit(_new_json(Outgoing.Kind.COMMAND, fields, seat))


## Queues a command of the client's own ahead of the game's, and awaits no answer.
func command_first(fields: Dictionary, seat: Seat) -> void:
	outbox.push_front(_new_json(Outgoing.Kind.COMMAND, fields, seat))


func enqueue(item: Outgoing) -> BobbinError:
	var error: BobbinError = check_room()
	if not error:
		outbox.push(item)
		flush()
	return error


## Returns why no message can be queued, or null.
func check_room() -> BobbinError:
	# What is kept may also be in the socket's buffer.
	var buffered: int = connection.buffered_bytes() if connection else 0
	if outbox.queued_bytes + maxi(outbox.kept_bytes, buffered) > MAX_BACKLOG_BYTES:
		return BobbinError.new("backlog", "the relay has yet to take 8 MiB of earlier messages")
	return ended if ended else _closing


## Bypasses the outbox, where waiting would count as delay.
func ask_time() -> void:
	view.clock.note_asked(view.next_request_id(), loop.now())
	connection.write(Notice.request_frame({"request": "time", "id": view.clock.request_id}))


## Writes what may be written. A request that waits for its turn holds up what follows it, which keeps the order.
func flush() -> void:
	if not is_live():
		return
	var item: Outgoing = outbox.first()
	while item and not (item.kind == Outgoing.Kind.REQUEST and requests.written):
		_write(item)
		item = outbox.first()
	if _closing and not ended:
		if resumption.has_ticket():
			connection.write(Notice.request_frame({"request": "goodbye"}))
		end(_closing)


## Sends what is queued, says goodbye and ends. An interrupted session gets a few seconds to resume for that.
func close(reason: BobbinError) -> void:
	if ended or _closing:
		return
	_closing = reason
	loop.retain(self)
	_close_timer = loop.after(CLOSE_TIMEOUT, end.bind(reason))
	requests.fail_all(reason)
	flush()


## Like [method close], without waiting.
func abandon(reason: BobbinError) -> void:
	close(reason)
	end(reason)


func end(reason: BobbinError) -> void:
	if ended:
		return
	ended = reason
	var last: Connection = connection
	connection = null
	loop.cancel(_close_timer)
	resumption.stop()
	if last:
		last.end(reason)
	requests.fail_all(reason)
	view.unseat_all()
	finished.emit(reason)
	loop.release(self)


func _submit(item: Outgoing) -> BobbinResult:
	var error: BobbinError = ended if ended else _closing
	if not error:
		error = requests.track(item)
	if error:
		return BobbinResult.new(error)
	outbox.push(item)
	flush()
	return await item.answer.wait()


func _write(item: Outgoing) -> void:
	outbox.remove(item)
	if item.id != 0 and not has_channel_requests:
		requests.settle(item, BobbinResult.new(_unsupported()))
		return
	if item.kind == Outgoing.Kind.REQUEST:
		requests.note_written(item)
	elif item.seat and not item.seat.position.seat.is_empty() and resumption.has_ticket():
		outbox.keep(item)
	connection.send(item.addressed_frame())


func _new_json(kind: Outgoing.Kind, fields: Dictionary, seat: Seat) -> Outgoing:
	var numbered: Dictionary = fields.merged({"id": view.next_request_id()})
	var item: Outgoing = Outgoing.new(kind, Notice.request_frame(numbered), seat)
	item.fields = numbered
	item.id = numbered["id"]
	return item


## The relay could not find the id of a request that is too long, so would not answer it.
func _check_json(fields: Dictionary) -> BobbinError:
	if is_live() and not has_channel_requests:
		return _unsupported()
	var size: int = Notice.request_frame(fields.merged({"id": 1 << 53, "channel": 0xffff})).size()
	if size > MAX_REQUEST_BYTES:
		return BobbinError.new("invalid_request", "a request of %d bytes is over the limit of 128 KiB" % size)
	return null


func _on_received(message: Wire.Incoming, notice: Notice, source: WeakRef) -> void:
	var from: Connection = source.get_ref()
	if notice and notice.kind == "hello":
		_take_hello(from, notice)
	elif from == connection:
		_receiver.receive(message, notice)
	elif from == resumption.candidate and notice:
		resumption.receive_verdict(notice)


## On a resume the hello may come before the verdict or after it.
func _take_hello(from: Connection, notice: Notice) -> void:
	from.said_hello = true
	view.clock.take_hello(notice.number("time"), loop.now())
	if from == connection:
		has_channel_requests = true


func _on_connection_finished(reason: BobbinError, source: WeakRef) -> void:
	var from: Connection = source.get_ref()
	if from == resumption.candidate:
		resumption.withdraw(reason)
	elif from == connection:
		connection = null
		resumption.recover(from, reason)


## A late answer would be taken for the next request's, so the connection has to end.
func _on_request_timeout(reason: BobbinError, again: bool) -> void:
	if again:
		abandon(reason)
	elif connection:
		connection.end(reason)


static func _unsupported() -> BobbinError:
	return BobbinError.new("unsupported", "this relay has no channel rules, properties or quick match")
