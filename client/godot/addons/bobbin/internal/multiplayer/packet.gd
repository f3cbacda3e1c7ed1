extends RefCounted
## What BobbinMultiplayerPeers send each other: see "On the wire" in docs/guides/godot.md.

## The first three are the engine's transfer modes, and carry its packets.
enum Type { UNRELIABLE, ORDERED, RELIABLE, HOSTING, HELLO, WELCOME, REFUSAL, ADMITTED, GOODBYE }

const Packet := preload("packet.gd")

const SUBCHANNEL: int = 254
## The type, the transfer channel, the sequence number, and the count of predecessors.
const HEADER_BYTES: int = 7
const PREDECESSOR_BYTES: int = 6
const MAX_PREDECESSORS: int = 255

var type: Type
## The transfer channel.
var channel: int
## Counts a sender's packets.
var sequence: int
## For recipients of an unreliable packet, by their ids in the channel: the reliable one that must come first.
var predecessors: Dictionary[int, int] = {}
var payload: PackedByteArray


func _init(its_type: Type, its_channel: int = 0, its_payload: PackedByteArray = PackedByteArray()) -> void:
	type = its_type
	channel = its_channel
	payload = its_payload


## Returns what is wrong with a message's data, or "".
static func check(data: Variant) -> String:
	if not data is PackedByteArray:
		return "it is not binary"
	var bytes: PackedByteArray = data
	if bytes.is_empty():
		return "it is empty"
	if bytes[0] > Type.GOODBYE:
		return "its type, %d, is unknown" % bytes[0]
	if bytes[0] <= Type.RELIABLE and (bytes.size() < HEADER_BYTES or bytes.size() <= _payload_offset(bytes)):
		return "it ends before its payload"
	return ""


## The bytes must have passed [method check].
static func decode(bytes: PackedByteArray) -> Packet:
	var packet: Packet = Packet.new(bytes[0] as Type)
	if packet.type > Type.RELIABLE:
		return packet
	packet.channel = bytes[1]
	packet.sequence = bytes.decode_u32(2)
	for offset: int in range(HEADER_BYTES, _payload_offset(bytes), PREDECESSOR_BYTES):
		packet.predecessors[bytes.decode_u16(offset)] = bytes.decode_u32(offset + 2)
	packet.payload = bytes.slice(_payload_offset(bytes))
	return packet


## Whether the first sequence number is the later one. They wrap around.
static func is_after(first: int, second: int) -> bool:
	var distance: int = (first - second) & 0xffffffff
	return distance > 0 and distance < 1 << 31


func encode() -> PackedByteArray:
	if type > Type.RELIABLE:
		return PackedByteArray([type])
	var header: PackedByteArray = PackedByteArray([type, channel, 0, 0, 0, 0, predecessors.size()])
	header.encode_u32(2, sequence)
	for member: int in predecessors:
		var offset: int = header.size()
		header.resize(offset + PREDECESSOR_BYTES)
		header.encode_u16(offset, member)
		header.encode_u32(offset + 2, predecessors[member])
	return header + payload


func is_unreliable() -> bool:
	return type == Type.UNRELIABLE or type == Type.ORDERED


static func _payload_offset(bytes: PackedByteArray) -> int:
	return HEADER_BYTES + PREDECESSOR_BYTES * bytes[HEADER_BYTES - 1]
