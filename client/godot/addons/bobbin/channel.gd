class_name BobbinChannel
extends RefCounted
## A channel that the client has joined. It stays the same object across reconnections.
##
## Each call returns null if it succeeds, and otherwise a [BobbinError], which the client also
## emits in [signal BobbinClient.failed]. The channel's signals are the client's.

const _Seat := preload("internal/seat.gd")

## The name as the channel's creator spelled it.
var name: String:
	get:
		return _seat.name
## False while the client is starting anew, and once it has left.
var is_joined: bool:
	get:
		return _seat.session != null and not _seat.view.closed
## This client as a member.
var me: BobbinPeer:
	get:
		return _seat.me
## The other members, in the order they joined.
var peers: Array[BobbinPeer]:
	get:
		var others: Array[BobbinPeer] = []
		others.assign(_seat.peers.values())
		return others
## The channel's own properties. Only read them: [method set_properties] writes.
var properties: Dictionary:
	get:
		return _seat.properties
var locked: bool:
	get:
		return _seat.locked
## The most members that the channel takes, or 0 if there is no limit.
var max_peers: int:
	get:
		return _seat.max_peers

var _seat: _Seat


func _init(seat: _Seat) -> void:
	_seat = seat


## Returns the member with this id, who may be this client, or null.
func get_peer(id: int) -> BobbinPeer:
	return _seat.member(id)


## Returns the master, who may be this client, or null.
func get_master() -> BobbinPeer:
	for peer: BobbinPeer in _seat.members():
		if peer.is_master:
			return peer
	return null


## Sends a reliable message: a String as text, a 32-bit int as a number, a PackedByteArray as binary, and
## anything else as JSON. The options are "subchannel", "json", and "to": a peer, an id, or an Array of them.
func send(data: Variant, options: Dictionary = {}) -> BobbinError:
	return _seat.view.report("send", _seat.send(data, options, false))


## Like [method send], for a message that may be lost, as it is while the client has no connection.
func blast(data: Variant, options: Dictionary = {}) -> BobbinError:
	return _seat.view.report("blast", _seat.send(data, options, true))


## Asks to remove a member, given as a peer or an id. Only the master may. The answer is
## [signal BobbinClient.peer_left] or [signal BobbinClient.refused].
func kick(peer: Variant) -> BobbinError:
	return _seat.view.report("kick", _seat.kick(peer))


## Leaves the channel, after all that was sent to it. It also succeeds if the session is lost.
func leave() -> BobbinError:
	return await _seat.leave()


## Writes the channel's properties, all or none. Null deletes a key. Unless each key of [param expect]
## has that value, where null means absent, the write fails with "conflict".
func set_properties(changes: Dictionary, expect: Dictionary = {}) -> BobbinError:
	return await _seat.write("set_properties", "set", changes, expect)


## Like [method set_properties], for this client's own properties.
func set_mine(changes: Dictionary, expect: Dictionary = {}) -> BobbinError:
	return await _seat.write("set_mine", "set-mine", changes, expect)


## Makes the channel refuse further joins, and keeps it out of quick matches. Only the master may.
func lock() -> BobbinError:
	return await _seat.command("lock", {"request": "lock"})


## Undoes [method lock].
func unlock() -> BobbinError:
	return await _seat.command("unlock", {"request": "unlock"})


## Hands the master's role to a member, given as a peer or an id. Only the master may.
func make_master(peer: Variant) -> BobbinError:
	return await _seat.make_master(peer)
