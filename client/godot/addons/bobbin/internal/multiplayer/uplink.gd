extends RefCounted
## Sends a game's packets to a channel's members. The engine puts a broadcast once for each
## recipient, so equal packets in a row are merged into one message.

## A reliable packet could not be queued.
signal failed(reason: BobbinError)

const Packet := preload("packet.gd")

## The most that fits a blast together with its header and 255 recipients. A larger packet travels reliably.
const MAX_BLAST_PAYLOAD: int = 63000
## For how many milliseconds a reliable packet is named as the predecessor of unreliable ones.
const PREDECESSOR_TIME: int = 2000

var _channel: BobbinChannel
var _pending: Packet
var _recipients: PackedInt32Array
var _sequence: int
## The sequence number and the time of the latest reliable packet to each member.
var _latest_reliable: Dictionary[int, PackedInt64Array] = {}


func _init(channel: BobbinChannel) -> void:
	_channel = channel


## Queues a packet until [method flush], or until one comes that cannot be merged with it.
func put(packet: Packet, member: int) -> void:
	if _pending and (_recipients.has(member) or not _is_pending(packet)):
		flush()
	_pending = packet
	_recipients.append(member)


## Sends a packet of the peer's own to the whole channel, after all that is queued.
func announce(type: Packet.Type) -> void:
	flush()
	_send(Packet.new(type), {"subchannel": Packet.SUBCHANNEL})


## Like [method announce], to one member.
func tell(type: Packet.Type, member: int) -> void:
	flush()
	_send(Packet.new(type), {"subchannel": Packet.SUBCHANNEL, "to": member})


## Names the recipients even if they are all the members, because a player may be joining meanwhile.
func flush() -> void:
	var packet: Packet = _pending
	if not packet:
		return
	var options: Dictionary = {"subchannel": Packet.SUBCHANNEL, "to": _recipients}
	_number(packet)
	_pending = null
	_recipients = PackedInt32Array()
	_send(packet, options)


## Forgets a member who no longer takes part.
func forget(member: int) -> void:
	_latest_reliable.erase(member)


func _number(packet: Packet) -> void:
	var time: int = Time.get_ticks_msec()
	_sequence = (_sequence + 1) & 0xffffffff
	packet.sequence = _sequence
	for member: int in _recipients:
		if not packet.is_unreliable():
			_latest_reliable[member] = PackedInt64Array([_sequence, time])
		elif _latest_reliable.has(member) and packet.predecessors.size() < Packet.MAX_PREDECESSORS:
			if time - _latest_reliable[member][1] < PREDECESSOR_TIME:
				packet.predecessors[member] = _latest_reliable[member][0]


func _is_pending(packet: Packet) -> bool:
	return packet.type == _pending.type and packet.channel == _pending.channel and packet.payload == _pending.payload


func _send(packet: Packet, options: Dictionary) -> void:
	if not _channel.is_joined:
		return
	if packet.is_unreliable() and packet.payload.size() <= MAX_BLAST_PAYLOAD:
		_channel.blast(packet.encode(), options)
		return
	var error: BobbinError = _channel.send(packet.encode(), options)
	if error and not packet.is_unreliable():
		failed.emit(error)
