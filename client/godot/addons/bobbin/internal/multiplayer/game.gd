extends RefCounted
## One game in a channel, under one host: who takes part, and the packets between them.
##
## A member takes part once it has said HELLO and the host has answered WELCOME. So a player may wait
## in the channel before it assigns its peer, and members that run no such peer are never announced.

## The engine's id of the sender comes first.
signal rejected(peer: int, reason: BobbinError)

const Inbox := preload("inbox.gd")
const Packet := preload("packet.gd")
const Sequencer := preload("sequencer.gd")
const SystemCommand := preload("system_command.gd")
const Uplink := preload("uplink.gd")

const HOST: int = 1
## A guest's id in the engine is its id in the channel plus this, because ids up to 1 have a meaning there.
const ID_OFFSET: int = 2
const NOBODY: int = -1

## Why the game has ended, or null.
var ended: BobbinError
## Whether this member takes part.
var started: bool
var refusing: bool

var _channel: BobbinChannel
var _inbox: Inbox
var _uplink: Uplink
## The ids in the channel of this member and of the host.
var _me: int
var _host: int = NOBODY
## The others who take part, by the engine's id.
var _players: Dictionary[int, Sequencer] = {}
## Whether the host has introduced players since its last ADMITTED.
var _admitting: bool


func _init(client: BobbinClient, channel: BobbinChannel, inbox: Inbox) -> void:
	_channel = channel
	_inbox = inbox
	_me = channel.me.id
	_uplink = Uplink.new(channel)
	_uplink.failed.connect(end)
	client.message_received.connect(_on_message)
	client.peer_left.connect(_on_peer_left)
	client.master_changed.connect(_on_master_changed)
	client.left.connect(_on_left)
	client.resumed.connect(_on_resumed)
	client.refused.connect(_on_refused)
	client.disconnected.connect(end.unbind(1))
	client.closed.connect(end.unbind(1))
	_on_master_changed(channel, channel.get_master())


func is_host() -> bool:
	return _host == _me


## Returns the engine's id for a member.
func id_of(member: int) -> int:
	return HOST if member == _host else member + ID_OFFSET


## Returns the channel's id for one of the engine's.
func member_of(peer: int) -> int:
	return _host if peer == HOST else peer - ID_OFFSET


## A target of 0 is everyone, and a negative one is everyone but that peer.
func put(packet: Packet, target: int) -> void:
	var command: SystemCommand.Kind = SystemCommand.kind_of(packet.payload)
	if command == SystemCommand.Kind.ADD_PEER and is_host():
		_admitting = true
	elif command == SystemCommand.Kind.FORWARD and not is_host():
		target = SystemCommand.peer_of(packet.payload)
		packet.payload = SystemCommand.forwarded(packet.payload)
	if packet.payload.is_empty():
		return
	for peer: int in [target] if target > 0 else _players.keys():
		if _players.has(peer) and peer != -target:
			_uplink.put(packet, member_of(peer))


## Sends what the engine has put.
func flush() -> void:
	_uplink.flush()
	if _admitting:
		_admitting = false
		_uplink.announce(Packet.Type.ADMITTED)


## The host removes a player from the game, and from the channel.
func kick(peer: int) -> void:
	_uplink.flush()
	if _forget_player(peer):
		_channel.kick(member_of(peer))


## Stops taking part, after what the engine has put. It does nothing the second time.
func end(reason: BobbinError) -> void:
	if ended:
		return
	ended = reason
	_uplink.announce(Packet.Type.GOODBYE)
	_players.clear()
	_inbox.release()
	_inbox.push(Inbox.Kind.ENDED)


func _on_master_changed(channel: BobbinChannel, peer: BobbinPeer) -> void:
	if ended or channel != _channel:
		return
	if started:
		end(BobbinError.new("host_changed", "the channel has another master"))
		return
	_host = peer.id if peer else NOBODY
	if is_host():
		_start()
		_uplink.announce(Packet.Type.HOSTING)
	elif peer:
		_uplink.tell(Packet.Type.HELLO, _host)


func _start() -> void:
	started = true
	_inbox.push(Inbox.Kind.STARTED, id_of(_me))


func _add_player(peer: int) -> void:
	_players[peer] = Sequencer.new(_me)
	_inbox.push(Inbox.Kind.CONNECTED, peer)


func _forget_player(peer: int) -> bool:
	_uplink.forget(member_of(peer))
	return _players.erase(peer)


func _on_peer_left(channel: BobbinChannel, peer: BobbinPeer) -> void:
	if not ended and channel == _channel:
		_remove_player(id_of(peer.id))


## A guest waits for the host's word on another guest, as it does with ENet.
func _remove_player(peer: int) -> void:
	if started and peer == HOST:
		end(BobbinError.new("host_left", "the host has left the game"))
	elif is_host() and _forget_player(peer):
		_inbox.push(Inbox.Kind.DISCONNECTED, peer)


func _on_left(channel: BobbinChannel, reason: BobbinError) -> void:
	if channel == _channel:
		end(reason if reason else BobbinError.new("left", "the game has left the channel"))


## The engine cannot mend its scene after a gap.
func _on_resumed(missed: Array[BobbinChannel]) -> void:
	if missed.has(_channel):
		end(BobbinError.new("missed", "more happened during an outage than the relay keeps"))


func _on_refused(request: String, channel: BobbinChannel, reason: BobbinError) -> void:
	if not ended and request == "send" and channel == _channel:
		rejected.emit(id_of(_me), reason)


func _on_message(message: BobbinMessage) -> void:
	if ended or message.channel != _channel or message.subchannel != Packet.SUBCHANNEL or not message.from:
		return
	var sender: int = id_of(message.from.id)
	var fault: String = Packet.check(message.data)
	if not fault.is_empty():
		rejected.emit(sender, BobbinError.new("malformed_packet", "a packet was dropped because " + fault))
		return
	var packet: Packet = Packet.decode(message.data)
	if packet.type <= Packet.Type.RELIABLE:
		_receive(packet, sender)
	elif packet.type == Packet.Type.GOODBYE:
		_remove_player(sender)
	elif packet.type == Packet.Type.HELLO:
		_answer_hello(sender)
	elif sender == HOST:
		_obey_host(packet.type)
	if _inbox.is_full():
		end(BobbinError.new("backlog", "64 MiB of packets are waiting for the game to run"))


## A guest says HELLO a second time if it crossed the host's HOSTING.
func _answer_hello(sender: int) -> void:
	if not is_host() or _players.has(sender):
		return
	if refusing:
		_uplink.tell(Packet.Type.REFUSAL, member_of(sender))
		return
	_uplink.tell(Packet.Type.WELCOME, member_of(sender))
	_add_player(sender)


func _obey_host(type: Packet.Type) -> void:
	match type:
		Packet.Type.HOSTING when not started:
			_uplink.tell(Packet.Type.HELLO, _host)
		Packet.Type.WELCOME when not started:
			_start()
			_add_player(HOST)
		Packet.Type.REFUSAL when not started:
			end(BobbinError.new("channel_locked", "the host refuses new connections"))
		Packet.Type.ADMITTED:
			_inbox.release()


## Drops a packet from one who does not take part: a blast may overtake a welcome, or be left from an earlier game.
func _receive(packet: Packet, sender: int) -> void:
	if not _players.has(sender):
		return
	for due: Packet in _players[sender].accept(packet):
		if sender == HOST:
			_follow_introductions(due.payload)
		_inbox.push(Inbox.Kind.PACKET, sender, due)


func _follow_introductions(payload: PackedByteArray) -> void:
	match SystemCommand.kind_of(payload):
		SystemCommand.Kind.ADD_PEER:
			_players[SystemCommand.peer_of(payload)] = Sequencer.new(_me)
			# The engine talks to a new peer at once. That must not overtake the host's introduction and spawns.
			_inbox.hold()
		SystemCommand.Kind.REMOVE_PEER:
			_forget_player(SystemCommand.peer_of(payload))
