extends RefCounted
## Lacewing revision 3 on WebSocket: each frame is a type byte and a body.

const Text := preload("text.gd")

## Stands for an absent channel or peer, since 0 is an id.
const NONE: int = -1
## Stands in a variant's place for the JSON of an object message.
const OBJECT: int = 16
## Server messages on this subchannel carry tokens, requests and notices.
const RELAY_SUBCHANNEL: int = 255
const BLAST: int = 0x08
const KICK: int = 0x80
const REQUESTS: Array[String] = ["connect", "name", "join", "leave", "list"]


## A frame from the relay. Its type says which fields count.
class Incoming:
	var type: String = "ignored"
	var channel: int = NONE
	## The sender, the member who came or went, or the client's own id.
	var peer: int = NONE
	var name: String
	var is_master: bool
	## The welcome, or why a request is denied.
	var text: String
	var request: String
	var peers: Array[BobbinPeer] = []
	var channels: Array[Dictionary] = []
	var is_private: bool
	var is_blast: bool
	var variant: int
	var subchannel: int
	var bytes: PackedByteArray


## Reads a frame's fields. Past the end it gives zeros, and sets overrun.
class Fields:
	var overrun: bool
	var _bytes: PackedByteArray
	var _offset: int

	func _init(bytes: PackedByteArray) -> void:
		_bytes = bytes

	func done() -> bool:
		return overrun or _offset == _bytes.size()

	func u8() -> int:
		return _bytes[_offset - 1] if _advance(1) else 0

	func u16() -> int:
		return _bytes.decode_u16(_offset - 2) if _advance(2) else 0

	func flag() -> bool:
		return (u8() & 1) == 1

	func name8() -> String:
		return Text.decode(_take(u8()))

	func text() -> String:
		return Text.decode(rest())

	func rest() -> PackedByteArray:
		return _take(_bytes.size() - _offset)

	func _take(count: int) -> PackedByteArray:
		return _bytes.slice(_offset - count, _offset) if _advance(count) else PackedByteArray()

	func _advance(count: int) -> bool:
		overrun = overrun or _offset + count > _bytes.size()
		if not overrun:
			_offset += count
		return not overrun


static func connect_frame() -> PackedByteArray:
	return PackedByteArray([0x00, 0]) + "revision 3".to_utf8_buffer()


static func name_frame(name: String) -> PackedByteArray:
	return PackedByteArray([0x00, 1]) + name.to_utf8_buffer()


static func join_frame(name: String, hidden: bool, auto_close: bool) -> PackedByteArray:
	return PackedByteArray([0x00, 2, int(hidden) | int(auto_close) << 1]) + name.to_utf8_buffer()


static func leave_frame(channel: int) -> PackedByteArray:
	return PackedByteArray([0x00, 3]) + _u16(channel)


static func list_frame() -> PackedByteArray:
	return PackedByteArray([0x00, 4])


static func kick_frame(channel: int, peer: int) -> PackedByteArray:
	return PackedByteArray([KICK]) + _u16(channel) + PackedByteArray([0]) + _u16(peer)


static func pong_frame() -> PackedByteArray:
	return PackedByteArray([0x90])


static func implementation_frame(name: String) -> PackedByteArray:
	return PackedByteArray([0xa0]) + name.to_utf8_buffer()


## Without a channel the message goes to the server.
static func data_frame(
	channel: int, peer: int, variant: int, subchannel: int, bytes: PackedByteArray, blast: bool
) -> PackedByteArray:
	var ids: PackedByteArray = PackedByteArray()
	var kind: int = 1
	for id: int in [channel, peer]:
		if id != NONE:
			ids.append_array(_u16(id))
			kind += 1
	var type: int = (kind + 3) << 4 if variant == OBJECT else kind << 4 | variant
	return PackedByteArray([type | (BLAST if blast else 0), subchannel]) + ids + bytes


## The text is a token, or a request as JSON.
static func relay_frame(text: String) -> PackedByteArray:
	return data_frame(NONE, NONE, 0, RELAY_SUBCHANNEL, text.to_utf8_buffer(), false)


## Asks "where am I?", which Bobbin answers at once.
static func probe_frame() -> PackedByteArray:
	return data_frame(NONE, NONE, 2, RELAY_SUBCHANNEL, PackedByteArray(), false)


## Returns what goes before the payload of a message to peer 0, for up to 255 recipients.
static func recipients(peers: PackedInt32Array) -> PackedByteArray:
	var bytes: PackedByteArray = PackedByteArray([peers.size()])
	for peer: int in peers:
		bytes.append_array(_u16(peer))
	return bytes


## Changes the channel id in a leave, a kick, or a channel or peer message.
static func set_channel(frame: PackedByteArray, channel: int) -> void:
	frame.encode_u16(1 if frame[0] == KICK else 2, channel)


## Returns null for a frame that ends early.
static func decode(frame: PackedByteArray) -> Incoming:
	var fields: Fields = Fields.new(frame)
	var message: Incoming = Incoming.new()
	var type: int = fields.u8()
	var kind: int = type >> 4
	if kind == 0:
		_decode_response(fields, message)
	elif kind <= 8:
		message.is_blast = (type & BLAST) != 0
		message.variant = type & 0x07 if kind <= 4 else OBJECT
		_decode_data(fields, kind if kind <= 4 else kind - 4, message)
	elif kind == 9:
		_decode_peer(fields, message)
	elif kind == 11:
		message.type = "ping"
	return null if fields.overrun else message


static func _decode_response(fields: Fields, message: Incoming) -> void:
	var index: int = fields.u8()
	var request: String = REQUESTS[index] if index < REQUESTS.size() else "ignored"
	if not fields.flag():
		_decode_denial(fields, request, message)
		return
	message.type = request
	match request:
		"connect":
			message.peer = fields.u16()
			message.text = fields.text()
		"name":
			message.name = fields.name8()
		"join":
			_decode_joined(fields, message)
		"leave":
			message.channel = fields.u16()
		"list":
			while not fields.done():
				var peers: int = fields.u16()
				message.channels.append({"name": fields.name8(), "peers": peers})


static func _decode_denial(fields: Fields, request: String, message: Incoming) -> void:
	message.type = "denied"
	message.request = request
	if request == "name" or request == "join":
		message.name = fields.name8()
	elif request == "leave":
		message.channel = fields.u16()
	message.text = fields.text()


static func _decode_joined(fields: Fields, message: Incoming) -> void:
	message.is_master = fields.flag()
	message.name = fields.name8()
	message.channel = fields.u16()
	while not fields.done():
		var peer: BobbinPeer = BobbinPeer.new()
		peer.id = fields.u16()
		peer.is_master = fields.flag()
		peer.name = fields.name8()
		message.peers.append(peer)


## The kinds are 1 server to client, 2 member to channel, 3 member to member, and 4 server to channel.
static func _decode_data(fields: Fields, kind: int, message: Incoming) -> void:
	message.type = "data"
	message.is_private = kind == 3
	message.subchannel = fields.u8()
	if kind != 1:
		message.channel = fields.u16()
	if kind == 2 or kind == 3:
		message.peer = fields.u16()
	message.bytes = fields.rest()


static func _decode_peer(fields: Fields, message: Incoming) -> void:
	message.channel = fields.u16()
	message.peer = fields.u16()
	message.type = "peerGone" if fields.done() else "peer"
	if message.type == "peer":
		message.is_master = fields.flag()
		message.name = fields.text()


static func _u16(value: int) -> PackedByteArray:
	return PackedByteArray([value & 0xff, value >> 8])
