extends RefCounted
## A JSON message from the relay. A field that is absent, or of another type, reads as zero or empty.

const Json := preload("json.gd")
const Notice := preload("notice.gd")
const Text := preload("text.gd")
const Wire := preload("wire.gd")

## In the other notices, no channel means none.
const WITH_CHANNEL_ZERO: Array[String] = ["seat", "mark", "away", "back"]

var kind: String
var channel: int
var _fields: Dictionary


func _init(fields: Dictionary = {}) -> void:
	_fields = fields
	kind = text("notice")
	channel = number("channel", 0 if kind in WITH_CHANNEL_ZERO else Wire.NONE)


## Returns null for any other message.
static func parse(message: Wire.Incoming) -> Notice:
	if message.type != "data" or message.channel != Wire.NONE or message.subchannel != Wire.RELAY_SUBCHANNEL:
		return null
	var parsed: JSON = Json.parse(Text.decode(message.bytes))
	if not parsed or not parsed.data is Dictionary:
		return null
	var notice: Notice = Notice.new(parsed.data)
	return null if notice.kind.is_empty() else notice


static func request_frame(fields: Dictionary) -> PackedByteArray:
	return Wire.relay_frame(Json.stringify(fields))


func number(key: String, absent: int = 0) -> int:
	var value: Variant = _fields.get(key)
	return int(value) if value is float or value is int else absent


func text(key: String) -> String:
	return _typed(key, "")


func flag(key: String) -> bool:
	return _typed(key, false)


func array(key: String) -> Array:
	return _typed(key, [])


func dictionary(key: String) -> Dictionary:
	return _typed(key, {})


## Returns a member's properties from a state notice.
func properties_of(peer: int) -> Dictionary:
	return Notice.new(dictionary("peers")).dictionary(str(peer))


## Returns null unless the notice has a code.
func reason() -> BobbinError:
	return null if text("code").is_empty() else BobbinError.new(text("code"), text("text"))


func _typed(key: String, absent: Variant) -> Variant:
	var value: Variant = _fields.get(key)
	return value if typeof(value) == typeof(absent) else absent
