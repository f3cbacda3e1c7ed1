extends RefCounted
## Changes a channel's roster, and tells the game of it.

const Notice := preload("notice.gd")
const Seat := preload("seat.gd")
const Wire := preload("wire.gd")


## Sets the roster of a channel that the game is about to be told of.
static func fill(seat: Seat, joined: Wire.Incoming, seat_notice: Notice, state: Notice) -> void:
	seat.me.id = seat.view.id
	seat.me.name = seat.view.name
	seat.me.is_master = joined.is_master
	seat.peers = {}
	for peer: BobbinPeer in joined.peers:
		peer.away = _is_away(seat_notice, peer.id)
		peer.properties = state.properties_of(peer.id)
		seat.peers[peer.id] = peer


## Tells how the present roster differs, to a client that has missed the changes.
static func replace(seat: Seat, joined: Wire.Incoming, seat_notice: Notice, state: Notice) -> void:
	var present: Dictionary[int, bool] = {}
	var master_id: int = seat.me.id if joined.is_master else Wire.NONE
	for peer: BobbinPeer in joined.peers:
		present[peer.id] = true
		if peer.is_master:
			master_id = peer.id
	for id: int in seat.peers.keys():
		if not present.has(id):
			remove(seat, id)
	for peer: BobbinPeer in joined.peers:
		if seat.peers.has(peer.id):
			rename(seat, seat.peers[peer.id], peer.name)
		else:
			add(seat, peer.id, peer.name, false, state.properties_of(peer.id))
		set_away(seat, peer.id, _is_away(seat_notice, peer.id))
	set_master(seat, master_id)


## Acts on the frame that says that a member has joined or changed. The properties are for one who has joined.
static func update(seat: Seat, told: Wire.Incoming, properties: Dictionary) -> void:
	if told.peer == seat.me.id:
		return
	var known: BobbinPeer = seat.peers.get(told.peer)
	if not known:
		add(seat, told.peer, told.name, told.is_master, properties)
	elif known.name == told.name and told.is_master:
		set_master(seat, known.id)
	else:
		known.is_master = told.is_master
		rename(seat, known, told.name)


static func add(seat: Seat, id: int, name: String, is_master: bool, properties: Dictionary) -> void:
	var peer: BobbinPeer = BobbinPeer.new()
	peer.id = id
	peer.name = name
	peer.is_master = is_master
	peer.properties = properties
	seat.peers[id] = peer
	seat.view.emit(&"peer_joined", [seat.channel(), peer])


static func rename(seat: Seat, peer: BobbinPeer, name: String) -> void:
	var old_name: String = peer.name
	if name != old_name:
		peer.name = name
		seat.view.emit(&"peer_renamed", [seat.channel(), peer, old_name])


static func remove(seat: Seat, id: int) -> void:
	var peer: BobbinPeer = seat.peers.get(id)
	if not peer:
		return
	seat.peers.erase(id)
	if seat.session:
		seat.session.outbox.forget_kicks_of(seat, id)
	seat.view.emit(&"peer_left", [seat.channel(), peer])


static func set_away(seat: Seat, id: int, away: bool) -> void:
	var peer: BobbinPeer = seat.peers.get(id)
	if peer and peer.away != away:
		peer.away = away
		seat.view.emit(&"peer_away" if away else &"peer_back", [seat.channel(), peer])


## Tells of a new master once, though the relay may say it in two ways.
static func set_master(seat: Seat, id: int) -> void:
	var changed: bool = false
	for peer: BobbinPeer in seat.members():
		changed = changed or peer.is_master != (peer.id == id)
		peer.is_master = peer.id == id
	if changed:
		seat.view.emit(&"master_changed", [seat.channel(), seat.member(id)])


## JSON's numbers are floats.
static func _is_away(seat_notice: Notice, id: int) -> bool:
	return seat_notice.array("away").has(float(id))
