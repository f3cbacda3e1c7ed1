class_name BobbinMultiplayerPeer
extends MultiplayerPeerExtension
## Runs Godot's high-level multiplayer in a Bobbin channel. The channel's master is the host, peer 1.
##
## [codeblock]
## multiplayer.multiplayer_peer = BobbinMultiplayerPeer.quick_match("ws://127.0.0.1:6121", "duel")
## [/codeblock]
## Wherever a function takes a relay, give a URL, an Array of URLs, or a [BobbinClient] with a name and a token.
## The options are those of [method BobbinClient.join].

## This player is in the game, and is known to be its host or not. [member channel] has the room's name.
signal started
## The game has ended without [method MultiplayerPeer.close]. The engine's server_disconnected or
## connection_failed follows.
signal ended(reason: BobbinError)
## A malformed packet from that peer was dropped. With this player's own id, the relay has refused one of its packets.
signal packet_rejected(peer: int, reason: BobbinError)

const _Game := preload("internal/multiplayer/game.gd")
const _Inbox := preload("internal/multiplayer/inbox.gd")
const _Packet := preload("internal/multiplayer/packet.gd")
const _Room := preload("internal/multiplayer/room.gd")

## The relay's default limit, less room for the header and the recipients.
const MAX_PACKET_BYTES: int = (4 << 20) - 1024
## For how many seconds a player who has lost its host keeps its seat, so that it can [method carry_on].
const CARRY_ON_SECONDS: float = 5.0

## How long to wait in the channel for a host's welcome.
var host_timeout_ms: int = 30000
## Why the game has ended, or null.
var error: BobbinError
var client: BobbinClient:
	get:
		return _room.client if _room else null
## Null until the channel has been entered.
var channel: BobbinChannel:
	get:
		return _room.channel if _room else null

var _room: _Room
var _handed_over: bool
var _game: _Game
var _inbox: _Inbox = _Inbox.new()
## The packets that the engine may take now, the next one last.
var _arrived: Array[_Inbox.Entry] = []
## Those whose waiting packets the engine must not get, since it has disconnected them.
var _kicked: Dictionary[int, bool] = {}
var _status: ConnectionStatus = CONNECTION_DISCONNECTED
var _id: int
var _entered_at: int
var _target: int
var _mode: TransferMode = TRANSFER_MODE_RELIABLE
var _transfer_channel: int
var _refusing: bool
var _flush_due: bool


## Hosts the channel of this name, in place of ENet's create_server. It is the server at once.
static func host(relay: Variant, channel_name: String, options: Dictionary = {}) -> BobbinMultiplayerPeer:
	return _open(relay, &"join", [channel_name, options.merged({"master": "oldest"})], true)


## Like [method host], for a hidden channel whose name is a code that the relay picks.
static func create(relay: Variant, options: Dictionary = {}) -> BobbinMultiplayerPeer:
	return _open(relay, &"create", [options], true)


## Joins a channel that exists, in place of ENet's create_client.
static func join(relay: Variant, channel_name: String, options: Dictionary = {}) -> BobbinMultiplayerPeer:
	return _open(relay, &"join", [channel_name, options.merged({"existing": true})], false)


## Joins the pool's fullest open channel, or hosts a new one.
static func quick_match(relay: Variant, pool: String, options: Dictionary = {}) -> BobbinMultiplayerPeer:
	return _open(relay, &"quick_match", [pool, options], false)


## Plays in a channel that the client has joined, such as a lobby. Closing the peer leaves the client in it.
static func from_channel(its_client: BobbinClient, its_channel: BobbinChannel) -> BobbinMultiplayerPeer:
	var peer: BobbinMultiplayerPeer = _in_room(_Room.new(its_client))
	peer._room.channel = its_channel
	peer._on_entered()
	return peer


## Returns a peer for a new game in the same channel, under its present master. Call it on server_disconnected.
func carry_on() -> BobbinMultiplayerPeer:
	_handed_over = true
	close()
	var next: BobbinMultiplayerPeer = _in_room(_room)
	next.host_timeout_ms = host_timeout_ms
	next._on_entered()
	return next


## Returns the member of the channel who has this id in the game, or null.
func get_member(peer: int) -> BobbinPeer:
	return channel.get_peer(_game.member_of(peer)) if _game else null


static func _in_room(room: _Room) -> BobbinMultiplayerPeer:
	var peer: BobbinMultiplayerPeer = BobbinMultiplayerPeer.new()
	peer._room = room
	peer._status = CONNECTION_CONNECTING
	return peer


static func _open(relay: Variant, method: StringName, arguments: Array, as_host: bool) -> BobbinMultiplayerPeer:
	var peer: BobbinMultiplayerPeer = _in_room(_Room.new(relay))
	if as_host:
		peer._status = CONNECTION_CONNECTED
		peer._id = _Game.HOST
	peer._room.entered.connect(peer._on_entered)
	peer._room.failed.connect(peer._fail)
	peer._room.enter(method, arguments)
	return peer


func _notification(what: int) -> void:
	# An object that is being freed cannot call its own methods.
	if what == NOTIFICATION_PREDELETE and _room and not _handed_over:
		if _game:
			_game.end(BobbinError.new("closed", "the peer is freed"))
		_room.release()


func _on_entered() -> void:
	if not channel or not channel.is_joined:
		_fail(BobbinError.new("left", "the client is not in the channel"))
	elif _id == _Game.HOST and not channel.me.is_master:
		_fail(BobbinError.new("not_master", "the channel %s exists, or its rules give it no master" % channel.name))
	else:
		_entered_at = Time.get_ticks_msec()
		_game = _Game.new(client, channel, _inbox)
		_game.rejected.connect(_on_rejected)
		if _refusing:
			_set_refuse_new_connections(true)


func _on_rejected(peer: int, reason: BobbinError) -> void:
	packet_rejected.emit(peer, reason)


## The engine learns of it in its next poll, by when the game has connected its signals.
func _fail(reason: BobbinError) -> void:
	error = reason
	_inbox.push(_Inbox.Kind.ENDED)


func _flush() -> void:
	_flush_due = false
	_game.flush()


func _release_room() -> void:
	if _room and not _handed_over:
		_room.release()


func _announce(entry: _Inbox.Entry) -> void:
	match entry.kind:
		_Inbox.Kind.STARTED:
			_id = entry.peer
			_status = CONNECTION_CONNECTED
			started.emit()
		_Inbox.Kind.CONNECTED:
			_kicked.erase(entry.peer)
			peer_connected.emit(entry.peer)
		_Inbox.Kind.DISCONNECTED:
			peer_disconnected.emit(entry.peer)
		_Inbox.Kind.ENDED:
			_announce_end()


func _announce_end() -> void:
	if _game:
		error = _game.ended
	if _status == CONNECTION_CONNECTED and _id != _Game.HOST:
		peer_disconnected.emit(_Game.HOST)
	_status = CONNECTION_DISCONNECTED
	var tree: SceneTree = Engine.get_main_loop() as SceneTree
	if tree and error.code in ["host_left", "host_changed"]:
		tree.create_timer(CARRY_ON_SECONDS, true, false, true).timeout.connect(_release_room)
	else:
		_release_room()
	ended.emit(error)


## The engine takes packets only after this call, so what follows a packet waits for the next one.
func _poll() -> void:
	if _game and not _game.started and Time.get_ticks_msec() - _entered_at > host_timeout_ms:
		_game.end(BobbinError.new("no_host", "no host has answered in %d ms" % host_timeout_ms))
	if not _arrived.is_empty():
		return
	var entry: _Inbox.Entry = _inbox.peek()
	while entry and _status != CONNECTION_DISCONNECTED and (entry.packet or _arrived.is_empty()):
		_inbox.pop()
		if not entry.packet:
			_announce(entry)
		elif not _kicked.has(entry.peer):
			_arrived.append(entry)
		entry = _inbox.peek()
	_arrived.reverse()


func _close() -> void:
	_status = CONNECTION_DISCONNECTED
	if _game:
		_game.end(BobbinError.new("closed", "the peer is closed"))
	_inbox.clear()
	_arrived.clear()
	_release_room()


func _disconnect_peer(peer: int, force: bool) -> void:
	if _id != _Game.HOST and peer == _Game.HOST:
		close()
	if _id != _Game.HOST or not _game:
		return
	_game.kick(peer)
	_kicked[peer] = true
	_arrived.assign(_arrived.filter(func(entry: _Inbox.Entry) -> bool: return entry.peer != peer))
	if not force:
		_inbox.push(_Inbox.Kind.DISCONNECTED, peer)


## The lock keeps players out of the channel. The game turns away those who were in it already.
func _set_refuse_new_connections(enable: bool) -> void:
	_refusing = enable
	if not _game or _game.ended:
		return
	_game.refusing = enable
	if _game.is_host() and enable:
		channel.lock()
	elif _game.is_host():
		channel.unlock()


func _is_refusing_new_connections() -> bool:
	return _refusing


func _put_packet_script(buffer: PackedByteArray) -> Error:
	if _status != CONNECTION_CONNECTED:
		return ERR_UNCONFIGURED
	if buffer.is_empty() or buffer.size() > MAX_PACKET_BYTES or _transfer_channel < 0 or _transfer_channel > 255:
		var text: String = "a packet needs 1 to %d bytes, and a channel from 0 to 255" % MAX_PACKET_BYTES
		packet_rejected.emit(_id, BobbinError.new("invalid_argument", text))
		return ERR_INVALID_PARAMETER
	if not _game:
		return OK # A host that has yet to enter its channel has nobody to send to.
	_game.put(_Packet.new(int(_mode) as _Packet.Type, _transfer_channel, buffer), _target)
	if not _flush_due:
		_flush_due = true
		_flush.call_deferred()
	return OK


func _get_available_packet_count() -> int:
	return _arrived.size()


func _get_packet_script() -> PackedByteArray:
	if _arrived.is_empty():
		return PackedByteArray()
	var entry: _Inbox.Entry = _arrived.pop_back()
	return entry.packet.payload


func _get_packet_peer() -> int:
	return 0 if _arrived.is_empty() else _arrived[-1].peer


func _get_packet_channel() -> int:
	return 0 if _arrived.is_empty() else _arrived[-1].packet.channel


func _get_packet_mode() -> TransferMode:
	return TRANSFER_MODE_RELIABLE if _arrived.is_empty() else int(_arrived[-1].packet.type) as TransferMode


func _get_max_packet_size() -> int:
	return MAX_PACKET_BYTES


func _get_connection_status() -> ConnectionStatus:
	return _status


func _get_unique_id() -> int:
	return _id


func _is_server() -> bool:
	return _id == _Game.HOST


func _is_server_relay_supported() -> bool:
	return true


func _set_target_peer(peer: int) -> void:
	_target = peer


func _set_transfer_mode(mode: TransferMode) -> void:
	_mode = mode


func _get_transfer_mode() -> TransferMode:
	return _mode


func _set_transfer_channel(number: int) -> void:
	_transfer_channel = number


func _get_transfer_channel() -> int:
	return _transfer_channel
