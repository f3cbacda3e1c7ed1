class_name BobbinClient
extends RefCounted
## One player's connection to a Bobbin relay.
##
## Keep it in a variable: a client that is freed says goodbye. It needs no polling. Use it on the main thread only.
## No call raises an error. Each returns its failure, and emits it in [signal failed].

signal message_received(message: BobbinMessage)
## Precedes all else about a channel, also after reconnecting.
signal joined(channel: BobbinChannel)
## The reason is null if the game asked to leave.
signal left(channel: BobbinChannel, reason: BobbinError)
signal peer_joined(channel: BobbinChannel, peer: BobbinPeer)
signal peer_renamed(channel: BobbinChannel, peer: BobbinPeer, old_name: String)
signal peer_left(channel: BobbinChannel, peer: BobbinPeer)
## The peer has been without a connection for a second, and keeps its seat.
signal peer_away(channel: BobbinChannel, peer: BobbinPeer)
signal peer_back(channel: BobbinChannel, peer: BobbinPeer)
## The master may be this client, or null.
signal master_changed(channel: BobbinChannel, peer: BobbinPeer)
## The holder is null for the channel's own properties, and the writer is null for a backend or the relay.
## A change to null has deleted its key.
signal properties_changed(channel: BobbinChannel, holder: BobbinPeer, changes: Dictionary, writer: BobbinPeer)
signal lock_changed(channel: BobbinChannel, locked: bool)
signal max_peers_changed(channel: BobbinChannel, max_peers: int)
## The call of this name has failed.
signal failed(call_name: String, reason: BobbinError)
## The relay has refused a "send" or a "kick" that had been queued. The channel may be null.
signal refused(request: String, channel: BobbinChannel, reason: BobbinError)
## The session is moving to another connection. Meanwhile messages and requests queue, and blasts are dropped.
signal interrupted(reason: BobbinError)
## The session goes on. In the missed channels, messages to this client were lost.
signal resumed(missed: Array[BobbinChannel])
## The session is lost, and the client is starting anew. That many reliable messages may not have arrived.
signal disconnected(reason: BobbinError, unconfirmed: int)
## Follows [signal joined] or [signal left] for each channel that the client was in.
signal reconnected
## The last signal.
signal closed(reason: BobbinError, unconfirmed: int)

const _Connector := preload("internal/connector.gd")
const _EngineLoop := preload("internal/engine_loop.gd")
const _Loop := preload("internal/loop.gd")
const _Options := preload("internal/options.gd")
const _Seat := preload("internal/seat.gd")
const _Session := preload("internal/session.gd")
const _Settings := preload("internal/settings.gd")
const _Token := preload("internal/token.gd")
const _View := preload("internal/view.gd")
const _Wire := preload("internal/wire.gd")

## The id by which peers know this client, or -1. It changes when the client starts anew.
var id: int:
	get:
		return _view.id
## The name as the relay accepted it.
var name: String:
	get:
		return _view.name
## The relay's greeting.
var welcome: String:
	get:
		return _view.welcome
## The URL in use, or last tried.
var url: String:
	get:
		return _connector.session.url if _connector.session else ""
## Whether the client has a session, which may be interrupted.
var is_online: bool:
	get:
		return _connector.state == _Connector.State.CONNECTED
## True from [signal interrupted] until [signal resumed], or until the session is lost.
var is_interrupted: bool:
	get:
		return is_online and _connector.session.resumption.is_interrupted()
## The channels that the client is in, in the order joined.
var channels: Array[BobbinChannel]:
	get:
		var all: Array[BobbinChannel] = []
		if not _view.closed:
			for seat: _Seat in _view.seats:
				all.append(seat.channel())
		return all

var _settings: _Settings
var _loop: _Loop
var _view: _View = _View.new()
var _connector: _Connector


## Takes a ws:// or wss:// URL, or an Array of them to try in turn. docs/guides/godot.md lists the options.
func _init(urls: Variant, options: Dictionary = {}) -> void:
	_settings = _Settings.new(urls, options)
	_view.name = _settings.name
	_view.happened.connect(_on_happened)
	_loop = _new_loop()
	_connector = _Connector.new(_loop, _settings, _view)
	if _loop is _EngineLoop:
		(_loop as _EngineLoop).quitting.connect(_connector.abandon)


func _notification(what: int) -> void:
	if what == NOTIFICATION_PREDELETE:
		_view.freed = true
		_connector.close()


## Tries each URL once. If that fails, it may be called again.
func connect_to_relay() -> BobbinError:
	var error: BobbinError = _settings.error
	if not error:
		error = await _connector.connect_first()
	return _view.report("connect_to_relay", error)


## Sends what is queued, says goodbye, and ends the client. An interrupted session gets a few seconds for that.
func close() -> void:
	_connector.close()


func set_player_name(new_name: String) -> BobbinError:
	var error: BobbinError = _connector.check()
	if not error:
		var result: BobbinResult = await _connector.session.ask("name", _Wire.name_frame(new_name))
		error = result.error
	return _view.report("set_player_name", error)


## Presents a token. It is presented again on reconnecting, unless the options have a function for that.
func set_token(token: String) -> BobbinError:
	var error: BobbinError = _connector.check()
	if not error:
		error = await _Token.present(_connector.session, token)
	if not error:
		_connector.token.text = token
	return _view.report("set_token", error)


## Enters a channel, and creates it unless the option "existing" is true.
func join(channel_name: String, options: Dictionary = {}) -> BobbinResult:
	return await _enter("join", {"request": "join", "name": channel_name}, options, {"existing": TYPE_BOOL})


## Enters a new channel, whose name is the option "prefix" and a code of six characters that the relay picks.
func create(options: Dictionary = {}) -> BobbinResult:
	return await _enter("create", {"request": "create"}, options, {"prefix": TYPE_STRING})


## Enters the fullest channel of the pool that is neither full nor locked, or a new one named POOL-CODE.
func quick_match(pool: String, options: Dictionary = {}) -> BobbinResult:
	return await _enter("quick_match", {"request": "match", "pool": pool}, options, {})


## Returns a page of the channels that are not hidden. The options are "prefix", "where", "limit" and "after".
func list(options: Dictionary = {}) -> BobbinResult:
	var result: BobbinResult = BobbinResult.new(_check(options, _Options.LIST))
	var session: _Session = _connector.session
	if not result.error and options.is_empty() and not session.has_channel_requests:
		result = await session.ask("list", _Wire.list_frame())
	elif not result.error:
		result = await session.ask_json("page", {"request": "list"}.merged(_Options.to_fields(options)))
	_view.report("list", result.error)
	return result


## Returns the cluster's time in milliseconds since 1970, or 0 if no relay has told it. It never runs backwards.
## The first result is late by the relay's delay, which the client measures from then on.
func now() -> int:
	var session: _Session = _connector.session
	if is_online and session.has_channel_requests and session.is_live() and _view.clock.begin_sampling(_loop.now()):
		session.ask_time()
	return _view.clock.read(_loop.now())


## Sends a reliable message to the game's backend. It arrives at most once. Subchannel 255 is the relay's own.
func send_to_server(data: Variant, options: Dictionary = {}) -> BobbinError:
	return _view.report("send_to_server", _send_to_server(data, options, false))


## Like [method send_to_server], for a message that may be lost.
func blast_to_server(data: Variant, options: Dictionary = {}) -> BobbinError:
	if _connector.state == _Connector.State.CONNECTING:
		return null
	return _view.report("blast_to_server", _send_to_server(data, options, true))


## Tests put a simulated clock and sockets here.
func _new_loop() -> _Loop:
	return _EngineLoop.new()


func _enter(call_name: String, fields: Dictionary, options: Dictionary, own_options: Dictionary) -> BobbinResult:
	var result: BobbinResult = BobbinResult.new(_check(options, _Options.ENTER.merged(own_options)))
	if not result.error:
		result = await _connector.enter(fields.merged(_Options.to_fields(options)))
	_view.report(call_name, result.error)
	return result


func _send_to_server(data: Variant, options: Dictionary, blast: bool) -> BobbinError:
	var error: BobbinError = _check(options, _Options.SERVER_SEND)
	return error if error else _connector.session.sender.send(null, data, options, blast)


func _check(options: Dictionary, known: Dictionary) -> BobbinError:
	var error: BobbinError = _Options.check_request(options, known)
	return error if error else _connector.check()


func _on_happened(event: StringName, arguments: Array) -> void:
	Signal(self, event).emit.callv(arguments)
