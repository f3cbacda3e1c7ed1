extends RefCounted
## A player's stay in a channel, which the games of several hosts may share in turn.

signal entered
signal failed(reason: BobbinError)

var client: BobbinClient
## Null until it has been entered.
var channel: BobbinChannel

## Whether the client is there only for this room.
var _owns_client: bool
var _owns_seat: bool
var _released: bool


## Takes a URL, an Array of them, or a BobbinClient.
func _init(relay: Variant) -> void:
	_owns_client = not relay is BobbinClient
	# Names must differ within a channel.
	client = BobbinClient.new(relay, {"name": "player-%08x" % randi()}) if _owns_client else relay


## Connects if need be, and then calls the client's method of this name.
func enter(method: StringName, arguments: Array) -> void:
	# The variable keeps this object alive, so that a join which succeeds too late can be undone.
	var room: RefCounted = self
	var result: BobbinResult = BobbinResult.new()
	if not client.is_online:
		result.error = await client.connect_to_relay()
	if not result.error and not _released:
		result = await Callable(client, method).callv(arguments)
	channel = result.channel
	_owns_seat = true
	if _released:
		release()
	elif result.error:
		failed.emit(result.error)
	else:
		room.emit_signal(&"entered")


## Undoes what this object did: it closes its own client, and leaves a channel that it entered.
func release() -> void:
	_released = true
	if _owns_client:
		client.close()
	elif _owns_seat and client.channels.has(channel):
		_owns_seat = false
		channel.leave()
