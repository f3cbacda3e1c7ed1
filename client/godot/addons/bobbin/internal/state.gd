extends RefCounted
## Changes a channel's properties, lock and limit, and tells the game of it.

const Notice := preload("notice.gd")
const Seat := preload("seat.gd")
const Wire := preload("wire.gd")


## Sets the state of a channel that the game does not know yet.
static func fill(seat: Seat, state: Notice) -> void:
	seat.properties = state.dictionary("properties")
	seat.me.properties = state.properties_of(seat.me.id)
	seat.locked = state.flag("locked")
	seat.max_peers = state.number("maxPeers")


## Tells how a state notice differs from what the client knew.
static func replace(seat: Seat, state: Notice) -> void:
	_write(seat, null, null, difference(seat.properties, state.dictionary("properties")))
	for peer: BobbinPeer in seat.members():
		_write(seat, peer, null, difference(peer.properties, state.properties_of(peer.id)))
	_set_locked(seat, state.flag("locked"))
	_set_max_peers(seat, state.number("maxPeers"))


## Acts on a notice about one part of the state.
static func apply(seat: Seat, notice: Notice) -> void:
	match notice.kind:
		"lock":
			_set_locked(seat, notice.flag("locked"))
		"rules":
			_set_max_peers(seat, notice.number("maxPeers"))
		"properties":
			var holder_id: int = notice.number("peer", Wire.NONE)
			var holder: BobbinPeer = seat.member(holder_id)
			if holder or holder_id == Wire.NONE:
				_write(seat, holder, seat.member(notice.number("by", Wire.NONE)), notice.dictionary("changes"))


## Returns the changes that lead from old to present.
static func difference(old: Dictionary, present: Dictionary) -> Dictionary:
	var changes: Dictionary = {}
	for key: String in old:
		if not present.has(key):
			changes[key] = null
	for key: String in present:
		# Comparing values of two types is an error, but comparing arrays that hold them is not.
		if [old.get(key)] != [present[key]]:
			changes[key] = present[key]
	return changes


## The holder is null for the channel's own properties. A Dictionary that the game already has stays as it was.
static func _write(seat: Seat, holder: BobbinPeer, by: BobbinPeer, changes: Dictionary) -> void:
	if changes.is_empty():
		return
	var properties: Dictionary = (holder.properties if holder else seat.properties).merged(changes, true)
	for key: String in changes:
		if changes[key] == null:
			properties.erase(key)
	if holder:
		holder.properties = properties
	else:
		seat.properties = properties
	seat.view.emit(&"properties_changed", [seat.channel(), holder, changes, by])


static func _set_locked(seat: Seat, locked: bool) -> void:
	if seat.locked != locked:
		seat.locked = locked
		seat.view.emit(&"lock_changed", [seat.channel(), locked])


static func _set_max_peers(seat: Seat, max_peers: int) -> void:
	if seat.max_peers != max_peers:
		seat.max_peers = max_peers
		seat.view.emit(&"max_peers_changed", [seat.channel(), max_peers])
