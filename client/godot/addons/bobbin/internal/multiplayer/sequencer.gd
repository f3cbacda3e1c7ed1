extends RefCounted
## Puts one sender's packets in order.
##
## A blast often overtakes a reliable message, which waits until two nodes have it. The engine would then
## get an update before the spawn of its node. So such a packet waits here for its predecessor.

const Packet := preload("packet.gd")

const MAX_WAITING: int = 128
## A larger packet is no blast, so it cannot have overtaken another.
const MAX_WAITING_PAYLOAD: int = 64 << 10
const NONE: int = -1

## This player's id in the channel.
var _me: int
var _latest_reliable: int = NONE
## By transfer channel.
var _latest_ordered: Dictionary[int, int] = {}
var _waiting: Array[Packet] = []


func _init(me: int) -> void:
	_me = me


## Returns the packets that the engine may have now.
func accept(packet: Packet) -> Array[Packet]:
	var due: Array[Packet] = []
	if packet.is_unreliable():
		_pass_or_hold(packet, due)
		return due
	_latest_reliable = packet.sequence
	due.append(packet)
	var waited: Array[Packet] = _waiting
	_waiting = []
	for early: Packet in waited:
		_pass_or_hold(early, due)
	return due


func _pass_or_hold(packet: Packet, due: Array[Packet]) -> void:
	if _is_early(packet):
		_waiting.append(packet)
		if _waiting.size() > MAX_WAITING:
			_waiting.pop_front()
	elif packet.type == Packet.Type.UNRELIABLE:
		due.append(packet)
	elif not _latest_ordered.has(packet.channel) or Packet.is_after(packet.sequence, _latest_ordered[packet.channel]):
		_latest_ordered[packet.channel] = packet.sequence
		due.append(packet)


func _is_early(packet: Packet) -> bool:
	if not packet.predecessors.has(_me) or packet.payload.size() > MAX_WAITING_PAYLOAD:
		return false
	return _latest_reliable == NONE or Packet.is_after(packet.predecessors[_me], _latest_reliable)
