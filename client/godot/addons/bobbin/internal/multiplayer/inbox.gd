extends RefCounted
## What has happened and the engine has yet to learn, in its order.

enum Kind { PACKET, CONNECTED, DISCONNECTED, STARTED, ENDED }

const Packet := preload("packet.gd")

## A hidden tab's engine takes nothing, so this is how much of the game it can catch up with.
const MAX_BYTES: int = 64 << 20
## An unreliable packet behind more than this would be stale.
const MAX_BYTES_BEFORE_UNRELIABLE: int = 1 << 20
## About what an entry takes besides its payload.
const ENTRY_OVERHEAD: int = 512


class Entry:
	var kind: Kind
	## The engine's id of the peer that it is from or about.
	var peer: int
	var packet: Packet

	func size() -> int:
		return ENTRY_OVERHEAD + (packet.payload.size() if packet else 0)


## By their numbers, since taking the first of a long Array is slow.
var _entries: Dictionary[int, Entry] = {}
var _first: int
var _bytes: int
## The number of the first entry that is held back, or -1.
var _held_from: int = -1


func is_full() -> bool:
	return _bytes > MAX_BYTES


func push(kind: Kind, peer: int = 0, packet: Packet = null) -> void:
	if packet and packet.is_unreliable() and _bytes > MAX_BYTES_BEFORE_UNRELIABLE:
		return
	var entry: Entry = Entry.new()
	entry.kind = kind
	entry.peer = peer
	entry.packet = packet
	_entries[_first + _entries.size()] = entry
	_bytes += entry.size()


## Returns the next entry, or null.
func peek() -> Entry:
	return null if _first == _held_from else _entries.get(_first)


func pop() -> void:
	_bytes -= _entries[_first].size()
	_entries.erase(_first)
	_first += 1


## Holds back what is pushed from now on, until [method release].
func hold() -> void:
	if _held_from < 0:
		_held_from = _first + _entries.size()


func release() -> void:
	_held_from = -1


func clear() -> void:
	_entries.clear()
	_bytes = 0
	release()
