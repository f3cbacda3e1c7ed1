extends RefCounted
## Turns the game's messages into frames for a session.

const Options := preload("options.gd")
const Outgoing := preload("outgoing.gd")
const Payload := preload("payload.gd")
const Seat := preload("seat.gd")
const Session := preload("session.gd")
const Wire := preload("wire.gd")

const MAX_BLAST_BYTES: int = 65475
const MAX_RECIPIENTS: int = 255
## A blast behind more than this would be stale on arrival.
const MAX_BACKLOG_BEFORE_BLAST: int = 64 << 10

var _owner: WeakRef
var _session: Session:
	get:
		return _owner.get_ref()


func _init(session: Session) -> void:
	_owner = weakref(session)


## Without a seat the message goes to the server. The options have been checked for their names and types.
func send(seat: Seat, data: Variant, options: Dictionary, blast: bool) -> BobbinError:
	var subchannel: int = options.get("subchannel", 0)
	if subchannel < 0 or subchannel > 255:
		return Options.invalid("the subchannel %d is not from 0 to 255" % subchannel)
	var payload: Payload = Payload.new(data, options.get("json", false))
	if payload.error:
		return payload.error
	if blast and payload.bytes.size() > MAX_BLAST_BYTES:
		return Options.invalid("a blast of %d bytes is over the limit of %d" % [payload.bytes.size(), MAX_BLAST_BYTES])
	var groups: Array[PackedInt32Array] = []
	if not options.has("to"):
		groups.append(PackedInt32Array([Wire.NONE]))
	else:
		var error: BobbinError = _group_recipients(options["to"], groups)
		if error:
			return error
	var frames: Array[PackedByteArray] = []
	for group: PackedInt32Array in groups:
		var peer: int = group[0] if group.size() == 1 else 0
		var bytes: PackedByteArray = payload.bytes if group.size() == 1 else Wire.recipients(group) + payload.bytes
		frames.append(Wire.data_frame(seat.id if seat else Wire.NONE, peer, payload.variant, subchannel, bytes, blast))
	return _blast(frames) if blast else _enqueue(frames, seat)


## Fills in the recipients of each frame. A lookup that found nobody must not make a private message public.
func _group_recipients(to: Variant, groups: Array[PackedInt32Array]) -> BobbinError:
	var ids: PackedInt32Array = PackedInt32Array()
	for peer: Variant in to if to is Array or to is PackedInt32Array else [to]:
		var id: int = Seat.id_of(peer)
		if id == Wire.NONE:
			return Options.invalid("%s is neither a peer nor a peer's id" % str(peer))
		if not ids.has(id):
			ids.append(id)
	var size: int = MAX_RECIPIENTS if _session.has_channel_requests else 1
	for start: int in range(0, ids.size(), size):
		groups.append(ids.slice(start, start + size))
	return null


func _blast(frames: Array[PackedByteArray]) -> BobbinError:
	var session: Session = _session
	for frame: PackedByteArray in frames:
		if session.is_live() and session.connection.buffered_bytes() <= MAX_BACKLOG_BEFORE_BLAST:
			session.connection.send(frame)
	return null


## Queues all frames or none.
func _enqueue(frames: Array[PackedByteArray], seat: Seat) -> BobbinError:
	var session: Session = _session
	var error: BobbinError = session.check_room()
	if error:
		return error
	for frame: PackedByteArray in frames:
		session.outbox.push(Outgoing.new(Outgoing.Kind.MESSAGE, frame, seat))
	session.flush()
	return null
