extends RefCounted
## The client's place in a channel: the state behind a BobbinChannel, and the work of its calls.

const Json := preload("json.gd")
const Options := preload("options.gd")
const Outgoing := preload("outgoing.gd")
const Position := preload("position.gd")
const Session := preload("session.gd")
const View := preload("view.gd")
const Wire := preload("wire.gd")

var view: View
## Null unless the client is seated.
var session: Session
## It differs from one connection to the next.
var id: int
var name: String
## The fields with which a join by name would create the same channel.
var rules: Dictionary
var position: Position = Position.new()
var left: bool
var me: BobbinPeer = BobbinPeer.new()
## The other members, in the order they joined.
var peers: Dictionary[int, BobbinPeer] = {}
var properties: Dictionary = {}
var locked: bool
var max_peers: int

var _channel: WeakRef = weakref(null)


func _init(its_view: View, its_name: String, its_rules: Dictionary) -> void:
	view = its_view
	name = its_name
	rules = its_rules


## Returns the same object for as long as the game holds it.
func channel() -> BobbinChannel:
	var held: BobbinChannel = _channel.get_ref()
	if not held:
		held = BobbinChannel.new(self)
		_channel = weakref(held)
	return held


## Returns a member, who may be this client, or null.
func member(peer: int) -> BobbinPeer:
	return me if session and peer == me.id else peers.get(peer)


func members() -> Array[BobbinPeer]:
	var all: Array[BobbinPeer] = [me]
	all.append_array(peers.values())
	return all


func awaits_rejoin() -> bool:
	return not session and not left and not view.closed


## Keeps the properties, so that a rejoin can bring the player's own and tell the differences.
func unseat() -> void:
	session = null
	position = Position.new()
	me.is_master = false
	peers = {}


func send(data: Variant, options: Dictionary, blast: bool) -> BobbinError:
	var error: BobbinError = Options.check(options, Options.SEND)
	if error or (blast and awaits_rejoin()):
		return error
	error = _check_seated()
	return error if error else session.sender.send(self, data, options, blast)


func kick(peer: Variant) -> BobbinError:
	var error: BobbinError = _check_peer(peer)
	if error:
		return error
	var item: Outgoing = Outgoing.new(Outgoing.Kind.KICK, Wire.kick_frame(id, id_of(peer)), self)
	item.peer = id_of(peer)
	return session.enqueue(item)


func leave() -> BobbinError:
	var error: BobbinError = _check_seated()
	if not error:
		var result: BobbinResult = await session.ask("leave", Wire.leave_frame(id), self)
		error = result.error
	if error and awaits_rejoin():
		view.remove(self, null)
		return null
	return view.report("leave", error)


func write(call_name: String, request: String, changes: Dictionary, expect: Dictionary) -> BobbinError:
	var fields: Dictionary = {"request": request, "changes": changes}
	if not expect.is_empty():
		fields["expect"] = expect
	var error: BobbinError = Json.check(fields)
	if error:
		return view.report(call_name, error)
	return await command(call_name, fields.duplicate(true))


func make_master(peer: Variant) -> BobbinError:
	var error: BobbinError = _check_peer(peer)
	if error:
		return view.report("make_master", error)
	return await command("make_master", {"request": "make-master", "peer": id_of(peer)})


func command(call_name: String, fields: Dictionary) -> BobbinError:
	var error: BobbinError = _check_seated()
	if not error:
		var result: BobbinResult = await session.command(fields, self)
		error = result.error
	return view.report(call_name, error)


## Returns the id of a BobbinPeer or an id, and Wire.NONE for anything else.
static func id_of(peer: Variant) -> int:
	if peer is BobbinPeer:
		return (peer as BobbinPeer).id
	return peer if peer is int and peer >= 0 and peer <= 0xffff else Wire.NONE


func _check_peer(peer: Variant) -> BobbinError:
	if id_of(peer) == Wire.NONE:
		return Options.invalid("%s is neither a peer nor a peer's id" % str(peer))
	return _check_seated()


func _check_seated() -> BobbinError:
	if left or view.closed:
		return BobbinError.new("left", "no longer in the channel " + name)
	return null if session else BobbinError.new("disconnected", "the client is reconnecting")
